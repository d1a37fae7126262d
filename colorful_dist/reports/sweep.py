"""The trade-off curves of a batch."""

import json
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.reports.charts import Axis, Chart, axis, with_unit
from colorful_dist.reports.numbers import objective

LINES_PER_CHART = 4  # each has its own colour and marker in style.css
MOST_TICKS = 6

Scenario = dict[str, Any]


class TradeOff(NamedTuple):
    y_title: str
    lines: list[str]
    chart: Chart


def swept_values(scenario: Scenario) -> dict[str, str]:
    return {
        key: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for key, value in json.loads(scenario["parameters"]).items()
    }


def trade_offs(scenarios: list[Scenario]) -> list[TradeOff]:
    """Objective and bound against the first swept key: a line per job and other keys' values."""
    lines: dict[tuple[str, str], dict[str, Scenario]] = defaultdict(dict)
    for scenario in scenarios:
        if values := list(swept_values(scenario).items()):
            (key, value), *others = values
            label = ", ".join([scenario["job"] or "", *(f"{k} = {v}" for k, v in others)])
            lines[key, label][value] = scenario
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
    x, position = _positions(list(dict.fromkeys(v for line in lines.values() for v in line)))
    scale, suffix = (100, "%") if goal == "coverage" else (1, "")
    answered = [s for line in lines.values() for s in line.values() if s["radius"] is not None]
    highest = scale * max(max(s["objective"], s["objective_bound"]) for s in answered)
    chart = Chart(x, axis(0, highest, 0.08, suffix), key)
    for index, line in enumerate(lines.values()):
        values = sorted(line, key=position.__getitem__)
        across = [position[value] for value in values]
        best, bound = (
            scale * np.array([line[value][column] for value in values], float)
            for column in ("objective", "objective_bound")
        )
        chart.line(f"bound series{index}", across, np.where(np.isnan(best), np.nan, bound))
        chart.line(f"curve series{index}", across, best)
        for value, height in zip(values, best, strict=True):
            if math.isfinite(height):
                title = f"{key} = {value}: {objective(line[value])}"
                chart.point(f"series{index}", position[value], height, title)
    return TradeOff(with_unit(goal.capitalize(), unit * (goal == "radius")), list(lines), chart)


def _positions(values: list[str]) -> tuple[Axis, dict[str, float]]:
    """Numbers, or shares, lie on a scale. Anything else is spaced evenly, in the order given."""
    suffix = "%" if all(value.endswith("%") for value in values) else ""
    try:
        numbers = [float(value.removesuffix(suffix)) for value in values]
    except ValueError:
        numbers = [math.nan]
    if np.isfinite(numbers).all():
        scale = axis(min(numbers), max(numbers), 0.04, suffix)
        return scale, dict(zip(values, numbers, strict=True))
    position = {value: float(index) for index, value in enumerate(values)}
    labelled = values[:: math.ceil(len(values) / MOST_TICKS)]
    return Axis(-0.5, len(values) - 0.5, {position[value]: value for value in labelled}), position
