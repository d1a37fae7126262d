"""A batch as a study: what varies, and the trade-off curves."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.reports import wording
from colorful_dist.reports.charts import Axis, Chart, axis, with_unit
from colorful_dist.reports.numbers import objective
from colorful_dist.reports.sweep_words import name_of, swept, text_of
from colorful_dist.results.deciding import deciding

LINES_PER_CHART = 4  # each has its own colour and marker in style.css
MOST_TICKS = 6
MOST_LABELLED = 8  # points of a lone line

Scenario = dict[str, Any]


class Study(NamedTuple):
    scenarios: list[
        Scenario
    ]  # rows, with `values` and `texts` by key, `deciding` and `requirement`
    names: dict[str, str]  # of the swept keys
    has_many_jobs: bool
    requirement: str | None  # if all scenarios have the same
    radius: float | None  # likewise, for the goals that are given one


class TradeOff(NamedTuple):
    y_title: str
    lines: list[str]
    chart: Chart


def study_of(rows: list[Scenario]) -> Study:
    units = {row["job"]: row["unit"] for row in rows if row["unit"]}
    scenarios: list[Scenario] = []
    for row in rows:
        values, unit = swept(row), units.get(row["job"], "")
        texts = {key: text_of(key, value, unit) for key, value in values.items()}
        tied = deciding(row, row["groups"]) if row.get("groups", [])[1:] else []
        words = wording.requirement(row["spec"], row["groups"]) if "groups" in row else None
        scenarios.append(
            row | {"values": values, "texts": texts, "deciding": tied, "requirement": words}
        )
    asked = {scenario["requirement"] for scenario in scenarios if "groups" in scenario}
    radii: set[Any] = {row["asked_radius"] for row in scenarios if row.get("status") != "failed"}
    return Study(
        scenarios,
        {key: name_of(key) for scenario in scenarios for key in scenario["values"]},
        len({row["job"] for row in rows}) > 1,
        asked.pop() if len(asked) == 1 else None,
        radii.pop() if len(radii) == 1 else None,
    )


def trade_offs(study: Study) -> list[TradeOff]:
    """Objective and bound against the first swept key: a line per job and other keys' values."""
    lines: dict[tuple[str, str], dict[str, Scenario]] = defaultdict(dict)
    for scenario in study.scenarios:
        if texts := list(scenario["texts"].items()):
            (key, text), *others = texts
            words = [f"{study.names[other]} {value}" for other, value in others]
            label = ", ".join([scenario["job"] or ""] * study.has_many_jobs + words)
            lines[key, label][text] = scenario
    alike: dict[tuple[str, str, str], list[tuple[str, dict[str, Scenario]]]] = defaultdict(list)
    for (key, label), line in lines.items():
        answered = {value: s for value, s in line.items() if s["radius"] is not None}
        for goal, unit in dict.fromkeys((s["goal"], s["unit"]) for s in answered.values()):
            own = {v: s for v, s in line.items() if v not in answered or s["goal"] == goal}
            alike[key, goal, unit].append((label, own))
    return [
        _trade_off(*kind, dict(labelled[start : start + LINES_PER_CHART]))
        for kind, labelled in alike.items()
        for start in range(0, len(labelled), LINES_PER_CHART)
    ]


def _trade_off(key: str, goal: str, unit: str, lines: dict[str, dict[str, Scenario]]) -> TradeOff:
    values = {text: s["values"][key] for line in lines.values() for text, s in line.items()}
    x, position = _positions(values)
    scale, suffix = (100, "%") if goal == "coverage" else (1, "")
    answered = [s for line in lines.values() for s in line.values() if s["radius"] is not None]
    highest = scale * max(max(s["objective"], s["objective_bound"]) for s in answered)
    name = with_unit(name_of(key), unit * (key == "solve.radius"))
    chart = Chart(x, axis(0, highest, 0.12, suffix), name[0].upper() + name[1:])
    for index, line in enumerate(lines.values()):
        texts = sorted(line, key=position.__getitem__)
        across = [position[text] for text in texts]
        best, bound = (
            scale * np.array([line[text][column] for text in texts], float)
            for column in ("objective", "objective_bound")
        )
        chart.line(f"bound series{index}", across, np.where(np.isnan(best), np.nan, bound))
        chart.line(f"curve series{index}", across, best)
        for text, height in zip(texts, best, strict=True):
            if math.isfinite(height):
                found = objective(line[text])
                chart.point(f"series{index}", position[text], height, f"{name} {text}: {found}")
                if len(lines) == 1 and len(texts) <= MOST_LABELLED:
                    chart.labels.append((*chart.points[-1][1:3], found))
    title = {"coverage": "Share covered"}.get(goal, goal.capitalize())
    return TradeOff(with_unit(title, unit * (goal == "radius")), list(lines), chart)


def _positions(values: dict[str, Any]) -> tuple[Axis, dict[str, float]]:
    """Numbers, or shares, lie on a scale. Anything else is spaced evenly, in the order given."""
    suffix = "%" if all(str(value).endswith("%") for value in values.values()) else ""
    try:
        numbers = [float(str(value).removesuffix(suffix)) for value in values.values()]
    except ValueError:
        numbers = [math.nan]
    if np.isfinite(numbers).all():
        scale = axis(min(numbers), max(numbers), 0.06, suffix)
        if all(number.is_integer() for number in numbers):  # there is no half site
            scale = scale._replace(ticks={at: t for at, t in scale.ticks.items() if at % 1 == 0})
        return scale, dict(zip(values, numbers, strict=True))
    position = {text: float(index) for index, text in enumerate(values)}
    labelled = list(values)[:: math.ceil(len(values) / MOST_TICKS)]
    return Axis(-0.5, len(values) - 0.5, {position[text]: text for text in labelled}), position
