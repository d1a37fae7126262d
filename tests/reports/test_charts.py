import json
import math
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pytest

from colorful_dist.commands.batch.dataset import ROW
from colorful_dist.reports.charts import coverage_charts, progress_chart
from colorful_dist.reports.numbers import at_least, at_most
from colorful_dist.reports.pages import batch_page
from colorful_dist.reports.sweep import study_of, trade_offs
from colorful_dist.results.display import as_share
from tests.reports.samples import HOSTILE, Page, answer_of, numbers_in


def test_rounding_keeps_claims_true():
    for length in 10 ** np.random.default_rng(0).uniform(-20, 20, 500):
        low, high = (float(shown(length).replace(",", "")) for shown in (at_least, at_most))
        assert 0.999 * length <= low <= length <= high <= 1.001 * length
    assert [at_most(x) for x in (0, 0.1 + 0.2, 16386.2, math.inf)] == ["0", "0.3", "16,387", "∞"]
    assert [as_share(8999, 10000), as_share(9, 10), as_share(0, 0)] == ["89.9%", "90%", "-"]


def test_a_coverage_curve_climbs_through_the_true_shares():
    random = np.random.default_rng(1)
    weights = random.integers(0, 50, (300, 3)) * [1, 1, 0]
    answer = answer_of(random.uniform(0, 9, (300, 2)), [[4, 4]], 3, weights=weights)
    charts = coverage_charts(answer)
    charts.sort(key=lambda pair: pair[0]["group"])
    assert [group["group"] for group, _ in charts] == ["g0", "g1"]
    for (_, chart), members in zip(charts, weights.T, strict=False):
        tops = numbers_in(dict(chart.paths)["curve"])[::2]
        assert len(tops) > 50
        for across, down in tops:
            radius = round(across * 1.6) / 160 * chart.x.high
            within = members[answer.distance <= radius].sum() / members.sum()
            assert 100 - down == pytest.approx(100 * within, abs=0.02)


def test_progress_starts_with_the_first_set_and_stays_small():
    answer = answer_of([[0, 0]], [[1, 1]], 2)
    seconds = np.linspace(0, 1, 100_000)
    radius = np.where(seconds < 0.25, np.inf, 3 - seconds)
    answer.trials = pa.table({"elapsed": seconds, "objective": radius, "objective_bound": seconds})
    chart = progress_chart(answer)
    line = numbers_in(dict(chart.paths)["curve"])
    assert len(line) <= 2000
    assert line[0, 0] == pytest.approx(25, abs=0.2)
    assert line[-1] == pytest.approx([100, 100 - chart.y.place(2)], abs=0.01)


def scenario(radius, job="city", unit="km", **values):
    row = {"scenario": f"{job} {values}", "job": job, "parameters": json.dumps(values)}
    row["batch_started"] = datetime(2026, 1, 2, tzinfo=UTC)
    if radius is None:
        return dict.fromkeys(ROW.names) | row | {"status": "failed", "message": HOSTILE}
    numbers = {"radius": radius, "lower_bound": radius / 2, "gap": 1.0, "sites": 3, "seconds": 1.0}
    numbers |= {"goal": "radius", "objective": radius, "objective_bound": radius / 2}
    return dict.fromkeys(ROW.names) | row | numbers | {"status": "feasible", "unit": unit}


def test_a_line_per_job_and_other_values_and_a_chart_per_unit():
    rows = [scenario(12 / k, k=k, cover=c) for k in (3, 1, 2) for c in ("80%", "90%")]
    rows += [scenario(5, job="roads", unit="", k=1)]
    first, second = trade_offs(study_of(rows))
    assert (first.lines, second.lines) == (["city, cover 80%", "city, cover 90%"], ["roads"])
    paths = dict(first.chart.paths)
    for style, heights in (("curve series1", [12, 6, 4]), ("bound series1", [6, 3, 2])):
        expected = [first.chart.x.place([1, 2, 3]), 100 - first.chart.y.place(heights)]
        assert numbers_in(paths[style]) == pytest.approx(np.transpose(expected), abs=0.01)


@pytest.mark.parametrize(
    ("values", "ratio", "tick"),
    [([100, 200, 500], 3, "200"), (["50%", "60%", "90%"], 3, "60%"), (["a", 2, [3]], 1, "3")],
)
def test_numbers_and_shares_lie_on_a_scale_and_the_rest_evenly(values, ratio, tick):
    (trade_off,) = trade_offs(study_of([scenario(1, key=value) for value in values]))
    near, far = np.diff([point[1] for point in trade_off.chart.points])
    assert far / near == pytest.approx(ratio, rel=0.01)
    assert tick in trade_off.chart.x.ticks.values()


def test_a_failed_scenario_breaks_the_line_and_is_listed():
    rows = [scenario(r, job=HOSTILE, k=k) for k, r in enumerate([9, 8, None, 6, 5])]
    assert dict(trade_offs(study_of(rows))[0].chart.paths)["curve series0"].count("M") == 2
    page = Page(batch_page("night", rows))
    assert "As the k goes from 0 to 4, the radius falls from 9 km to 5 km" in page.text
    assert f"failed {HOSTILE}" in page.text
    assert HOSTILE.encode() not in batch_page("night", rows)


def test_a_sweep_without_a_curve_says_why_and_other_batches_have_no_place_for_one():
    assert "no scenario has" in Page(batch_page("night", [scenario(None, k=1)])).text
    assert "trade-off" not in Page(batch_page("night", [scenario(1)])).text
