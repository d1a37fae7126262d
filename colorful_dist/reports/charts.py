"""Charts of an answer. Positions are percentages, so that text keeps its size at any width."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from colorful_dist.arrays import Floats
from colorful_dist.reports.answer import Answer
from colorful_dist.reports.numbers import at_most, number

CURVE_STEPS = 160
MOST_CURVES = 4  # where groups are many


class Axis(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]

    def place(self, values: ArrayLike) -> Floats:
        along = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return np.round(100 * np.clip(along, -10, 10), 2)


@dataclass
class Chart:
    """Each of `paths` and `points` starts with its style, a class in style.css."""

    x: Axis
    y: Axis
    x_title: str
    paths: list[tuple[str, str]] = field(default_factory=list)
    points: list[tuple[str, float, float, str]] = field(default_factory=list)
    labels: list[tuple[float, float, str]] = field(default_factory=list)

    def line(self, style: str, x: ArrayLike, y: ArrayLike) -> None:
        """The line breaks where `y` is not finite."""
        commands, pen = [], "M"
        for across, up, known in zip(self.x.place(x), self.y.place(y), np.isfinite(y), strict=True):
            if known:
                commands.append(f"{pen}{across:g} {100 - up:.4g}")
            pen = "L" if known else "M"
        self.paths.append((style, "".join(commands)))

    def steps(self, style: str, x: Floats, y: Floats) -> None:
        """Each value holds until the next one."""
        shown = np.append(self.x.place(x[1:]) // 0.1 != self.x.place(x[:-1]) // 0.1, True)
        x, y = x[shown], y[shown]
        changes = np.append(True, y[1:] != y[:-1])
        self.line(style, np.append(np.repeat(x[changes], 2)[1:], x[-1]), np.repeat(y[changes], 2))

    def bars(self, style: str, edges: Floats, heights: ArrayLike) -> None:
        across, tops = self.x.place(edges), 100 - self.y.place(heights)
        sides = zip(across, across[1:], tops, strict=False)
        self.paths.append(
            (style, "".join(f"M{a:g} 100V{up:.4g}H{b:g}V100z" for a, b, up in sides if up < 100))
        )

    def point(self, style: str, x: float, y: float, title: str) -> None:
        self.points.append((style, float(self.x.place(x)), float(self.y.place(y)), title))


def round_step(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * max((m for m in (2, 5) if m * power <= most), default=1)


def axis(low: float, high: float, margin: float = 0.0, suffix: str = "") -> Axis:
    if high - low <= 1e-9 * abs(high):
        low, high = (low - abs(low) / 2, high + abs(high) / 2) if high else (0, 1)
    room = margin * (high - low)
    low, high = max(low - room, min(low, 0)), high + room
    step = round_step((high - low) / 3)
    values = [step * n for n in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
    return Axis(low, high, {value: number(value) + suffix for value in values})


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def coverage_charts(answer: Answer, few: bool = False) -> list[tuple[dict[str, Any], Chart]]:
    """For each group that has members, the tightest first: its share within each radius."""
    if (radius := answer.radius) is None:
        return []
    farthest = 2 * radius or answer.distance.max(initial=0, where=np.isfinite(answer.distance))
    x, y = axis(0, farthest), Axis(0, 100, {0: "0%", 50: "50%", 100: "100%"})
    radii = np.union1d(np.linspace(0, x.high, CURVE_STEPS + 1), [radius])
    first_within = np.searchsorted(radii, answer.distance)
    charts = []
    groups = [(index, group) for index, group in enumerate(answer.groups) if group["total"]]
    groups.sort(key=lambda item: (-item[1]["radius"], item[1]["covered"] / item[1]["total"]))
    for index, group in groups[:MOST_CURVES] if few else groups:
        (clients, weights), total = answer.weights.members(index), group["total"]
        gains = np.bincount(first_within[clients], weights, len(radii) + 1)
        shares, required = 100 * gains[:-1].cumsum() / total, 100 * group["required"] / total
        chart = Chart(x, y, with_unit("Radius", answer.unit))
        if is_required := required > 0 or answer.summary["goal"] != "coverage":
            chart.line("required", [0, x.high], [required, required])
        chart.line("plan", [radius, radius], [0, 100])
        chart.steps("curve", radii, shares)
        met = f"Requirement met at {at_most(group['radius'], answer.unit)}"
        if is_required and group["radius"] <= x.high:
            chart.point("series0", group["radius"], required, met)
        charts.append((group, chart))
    return charts


def progress_chart(answer: Answer) -> Chart | None:
    summary, trials = answer.summary, answer.trials
    is_hopeless = summary["status"] == "infeasible" and summary["goal"] != "radius"
    if not len(trials) or is_hopeless or not math.isfinite(summary["objective_bound"]):
        return None
    scale, suffix = (100, "%") if summary["goal"] == "coverage" else (1, "")
    seconds = np.append(trials["elapsed"].to_numpy(), summary["seconds"])
    best, bound = (
        scale * np.array([*trials[name].to_pylist(), summary[name]], float)
        for name in ("objective", "objective_bound")
    )
    values = np.concatenate([best[np.isfinite(best)], bound])
    # A wild first guess must not flatten the rest of the run.
    ends = np.nan_to_num([best[-1], bound[-1]], nan=math.inf, posinf=math.inf)
    low = max(values.min(), 0.6 * ends.min())
    high = min(values.max(), 1.5 * ends.max() or math.inf)
    start = seconds[0] if seconds[0] > 0.7 * seconds[-1] else 0  # after a long set-up
    chart = Chart(axis(start, seconds.max()), axis(low, high, 0.06, suffix), "Seconds")
    chart.steps("bound series1", seconds, bound)
    chart.steps("curve", seconds, best)
    return chart
