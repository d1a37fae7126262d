"""A start, and what is spare. The differential run holds both against brute force."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from colorful_dist import JobError, RunError, solve
from colorful_dist.algorithms.finish import spending
from colorful_dist.cli import main
from colorful_dist.results.journal import read_state
from tests.reports.samples import Page
from tests.small_problems import write_town


def line_job(k, **cover):
    """Sites 0 to 5 lie on a line, each at a town. The far town has the only `few`."""
    places = np.array([0.0, 10, 20, 30, 40, 100])
    return {
        "clients": {"groups": {"many": [9, 9, 9, 9, 9, 0], "few": [0, 0, 2, 0, 0, 1]}},
        "distance": {"matrix": np.abs(places[:, None] - places) + 1},
        "cover": cover or {"default": "60%"},
        "constraint": {"kind": "cardinality", "k": k},
    }


@pytest.fixture
def cli(client, capsys):
    def run(*arguments):
        is_solving = arguments[0] in ("solve", "batch")
        code = main([*map(str, arguments), *["--scheduler", client.scheduler.address] * is_solving])
        return code, "".join(capsys.readouterr())

    return run


def test_what_is_spare_is_used_or_said_to_be_saved(client):
    used, saved = (solve(line_job(5), spare=spare, client=client) for spare in (None, "save"))
    assert (used.radius, saved.radius, len(used.facilities), len(saved.facilities)) == (1, 1, 5, 3)
    assert "Saved" not in used.summary()
    assert "Saved: room for 2 more sites." in saved.summary()


@pytest.mark.parametrize("cells", [spending.MOST_CELLS, 12])
@pytest.mark.parametrize(("start", "added"), [([0, 1, 2, 3], "5"), ([0, 1, 2, 5], "34")])
def test_a_spare_site_goes_to_the_group_with_the_lowest_share(start, added, cells, client):
    with patch.multiple(spending, MOST_CELLS=cells, FEWEST_CLIENTS=2):
        result = solve(line_job(5), start=start, client=client)
    assert len(result.came) == 1
    assert result.came[0] in added
    assert not result.went


def test_a_site_that_helps_nobody_stays_shut_and_the_answer_says_so(client):
    job = line_job(9) | {"clients": {"groups": {"many": [9, 9, 9, 9, 9, 0]}}}
    result = solve(job, client=client)
    assert sorted(result.facilities) == list("01234")
    assert "room for 1 more site. No other site was found to help" in result.summary()


def test_a_failing_solver_loses_no_plan(client):
    job = line_job(2, many="100%", few=0)
    best = solve(job, client=client)
    with patch("colorful_dist.algorithms.finish.keeping._decide", side_effect=RunError) as decide:
        assert solve(job, start=[0, 5], client=client).radius == best.radius
    assert decide.called


def test_a_replan_from_its_own_answer_changes_nothing_even_at_a_gap(cli, tmp_path):
    job, first = write_town(tmp_path, 200, 40), tmp_path / "first"
    cli("solve", job, "--out", first, "--gap", 0.3)
    code, out = cli(
        "solve", job, "--out", tmp_path / "next", "--gap", 0.3, "--start", first, "--seed", 1
    )
    assert code == 0
    assert "no site changes" in out


def test_a_run_may_start_from_the_one_that_it_replaces(cli, tmp_path):
    job, out = write_town(tmp_path, 80, 20), tmp_path / "run"
    command = ["solve", job, "--out", out, "--start", out]
    assert "Against the start" not in cli(*command, "--overwrite")[1]
    before = set(pd.read_parquet(out / "facilities.parquet").id)
    gone = min(before)
    sites = tmp_path / "sites.csv"
    sites.write_text(sites.read_text().replace(f"{gone},", "renamed,"))
    code, said = cli(*command, "--overwrite")
    assert code == 0
    assert f"Came: renamed.\nWent: {gone}.\n" in said
    assert said.startswith(cli(*command)[1])
    assert cli("verify", out)[0] == cli("report", out)[0] == 0
    page = Page((out / "report.html").read_bytes())
    assert f"keeps {len(before) - 1} and drops 1. It adds 1. The radius is still" in page.text
    # The run that it started from is overwritten, and the site is no longer in the table.
    spots = {site[3]: site[:2] for site in page.panels[0]["sites"]}
    assert spots["went"] == spots["came"]
    assert gone in page.text.partition("Dropped: 1")[2].partition("What each group")[0]


def test_a_finished_folder_follows_a_new_start_or_spare_and_then_stays(client, tmp_path):
    def sites(**wishes):
        return solve(line_job(5), out=tmp_path, client=client, **wishes).facilities

    assert len(sites()) == 5
    saved = sites(spare="save")
    assert len(saved) == 3
    assert sites(spare="save") == saved
    assert sites(spare="save", start=[2, 3, 4]) == ["2", "3", "4"]


def test_a_nightly_batch_starts_each_scenario_from_its_last_plan(cli, tmp_path):
    job, out = write_town(tmp_path, 80, 20), tmp_path / "study"
    command = ["batch", job, "--sweep", "constraint.budget=8..9", "--out", out, "--start", out]
    cli(*command)
    first = pd.read_parquet(out / "latest.parquet")
    assert cli(*command)[1].count("unchanged, so skipped") == 2
    clients = tmp_path / "clients.csv"
    clients.write_text(clients.read_text() + "\nnew,5,5,1,0")
    assert cli(*command)[0] == 0
    for folder, row in zip(
        first.folder, pd.read_parquet(out / "latest.parquet").itertuples(), strict=True
    ):
        assert list(row.start) == list(pd.read_parquet(out / folder / "facilities.parquet").id)
        assert cli("verify", out / row.folder)[0] == 0
    assert cli(*command)[1].count("unchanged, so skipped") == 2


@pytest.mark.parametrize(
    ("start", "words"),
    [(["1", "17"], '"17" is not among'), ("nowhere", "neither a file nor an output folder")],
)
def test_a_bad_start_is_refused_before_anything_is_written(start, words, tmp_path, client):
    with pytest.raises(JobError, match=words):
        solve(line_job(2), start=start, out=tmp_path / "run", client=client)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("goal", [{}, {"goal": "cost", "radius": 11}])
def test_a_start_within_the_gap_never_replaces_a_better_set_in_the_folder(goal, client, tmp_path):
    job, start = line_job(3, many="100%", few=0), ["0", "2", "4"] if goal else ["0", "1", "2"]
    wishes = {"start": start, "gap": 100, "spare": "save", "client": client, **goal}
    best = solve(job, out=tmp_path / "run", client=client, **goal).objective
    afresh = solve(job, out=tmp_path / "new", **wishes)
    assert (afresh.facilities, afresh.objective > best) == (start, True)
    assert solve(job, out=tmp_path / "run", **wishes).objective == best
    assert read_state(f"{tmp_path}/run/journal")["radius"] == best
