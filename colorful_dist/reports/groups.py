"""How the groups fare: who decides the objective, who is worst off, and the spread."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colorful_dist.reports.charts import Chart, axis, round_step
from colorful_dist.results.deciding import Group, covered_share

MANY = 24  # with more groups, the page shows the worst and the spread
LEAST_BINS = 12


class Spread(NamedTuple):
    lowest: Group
    median: Group
    highest: Group
    n_whole: int  # groups that are covered to the last person
    n_empty: int
    chart: Chart | None  # of the others


def worst_first(groups: Sequence[Group]) -> list[Group]:
    """Those that fall short, then by their covered share."""
    return sorted(groups, key=lambda g: (g["covered"] >= g["required"], float(covered_share(g))))


def spread(groups: Sequence[Group]) -> Spread | None:
    ranked = sorted((g for g in groups if g["total"]), key=lambda g: g["covered"] / g["total"])
    if len(groups) <= MANY or not ranked:
        return None
    # Where most are wholly covered, their bar would flatten all others.
    partly = [g for g in ranked if g["covered"] < g["total"]]
    ends = ranked[0], ranked[(len(ranked) - 1) // 2], ranked[-1]
    counts = len(ranked) - len(partly), len(groups) - len(ranked)
    return Spread(*ends, *counts, _histogram(partly) if partly else None)


def _histogram(groups: Sequence[Group]) -> Chart:
    shares = np.array([100 * g["covered"] / g["total"] for g in groups])
    width = max(100 - shares.min(), 5)
    step = round_step(width / LEAST_BINS)
    edges = 100 - step * np.arange(np.ceil(width / step), -1, -1)
    shares = np.clip(shares, edges[0], 100)
    counts, is_short = (
        np.histogram(shares, edges)[0],
        [g["covered"] < g["required"] for g in groups],
    )
    x, y = axis(edges[0], 100, suffix="%"), axis(0, max(counts.max(), 3), 0.05)
    chart = Chart(x, y, "Share of the group that is covered")
    chart.bars("bars", edges, counts)
    chart.bars("bars short", edges, np.histogram(shares[is_short], edges)[0])
    return chart
