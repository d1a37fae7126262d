"""The trade-off curves of a batch."""

import json
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.report.charts import Axis, Chart, axis, with_unit
from colorful_dist.report.numbers import at_most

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
    """Radius and bound against the first swept key: a line per job and values of the other keys."""
    lines: dict[tuple[str, str], dict[str, Scenario]] = defaultdict(dict)
    for scenario in scenarios:
        if values := list(swept_values(scenario).items()):
            (key, value), *others = values
            label = ", ".join([scenario["job"] or "", *(f"{k} = {v}" for k, v in others)])
            lines[key, label][value] = scenario
    alike: dict[tuple[str, str], list[tuple[str, dict[str, Scenario]]]] = defaultdict(list)
    for (key, label), line in lines.items():
        if answered := [s for s in line.values() if s["radius"] is not None]:
            alike[key, answered[0]["unit"]].append((label, line))
    return [
        _trade_off(key, unit, dict(labelled[start : start + LINES_PER_CHART]))
        for (key, unit), labelled in alike.items()
        for start in range(0, len(labelled), LINES_PER_CHART)
    ]


def _trade_off(key: str, unit: str, lines: dict[str, dict[str, Scenario]]) -> TradeOff:
    x, position = _positions(list(dict.fromkeys(v for line in lines.values() for v in line)))
    radii = [s["radius"] or 0 for line in lines.values() for s in line.values()]
    chart = Chart(x, axis(0, max(radii), 0.08), key)
    for index, line in enumerate(lines.values()):
        values = sorted(line, key=position.__getitem__)
        across = [position[value] for value in values]
        radius, bound = (
            np.array([line[value][column] for value in values], float)
            for column in ("radius", "lower_bound")
        )
        chart.line(f"bound series{index}", across, np.where(np.isnan(radius), np.nan, bound))
        chart.line(f"curve series{index}", across, radius)
        for value, length in zip(values, radius, strict=True):
            if math.isfinite(length):
                title = f"{key} = {value}: {at_most(length, unit)}"
                chart.point(f"series{index}", position[value], length, title)
    return TradeOff(with_unit("Radius", unit), list(lines), chart)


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
