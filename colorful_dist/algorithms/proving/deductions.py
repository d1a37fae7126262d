"""The steps that need no LP. Each function finds one, or none."""

from collections.abc import Callable

import numpy as np

from colorful_dist.algorithms.graph.packing import Packing
from colorful_dist.algorithms.graph.shrink import dominators, implied_rows
from colorful_dist.algorithms.proving.remainder import Remainder
from colorful_dist.algorithms.proving.steps import Step
from colorful_dist.algorithms.verdict import Stop, heed, never
from colorful_dist.arrays import Bools
from colorful_dist.model.constraint import Limit
from colorful_dist.model.matroids import Laminar
from colorful_dist.model.matroids.base import at_most

WORTH_ANOTHER_ROUND = 0.95  # of the size before


def contradiction(left: Remainder) -> Step | None:
    """Without one, the open facilities are permitted, and all the free ones would be enough."""
    rules = left.rules
    if left.money < 0:
        return Step("leaf", reason=rules.sum_of(budget=True))
    if rules.matroid is not None and not rules.matroid.permits(left.opened.tolist()):
        return Step("leaf", reason=rules.sum_of(sets=[left.opened]))
    if len(lost := left.clients[left.reach.sizes() == 0]):
        return Step("leaf", reason=rules.sum_of(clients=lost[:1]))
    if len(short := np.flatnonzero(left.slack < 0)):
        return Step("leaf", reason=rules.sum_of(groups=short[:1]))
    return None


def simplify(left: Remainder, steps: list[Step], stop: Stop = never) -> Remainder:
    """Adds to `steps`, and ends early at a `contradiction`."""
    while True:
        size = len(left.clients) * len(left.facilities)
        for deduction in DEDUCTIONS:
            if contradiction(left) or left.is_met:
                return left
            heed(stop)
            if step := deduction(left):
                steps.append(step)
                left = left.after(step)
        if len(left.clients) * len(left.facilities) >= WORTH_ANOTHER_ROUND * size:
            return left


def _too_dear(left: Remainder) -> Step | None:
    closed = left.facilities[left.rules.costs[left.facilities] > left.money]
    reason = left.rules.sum_of(budget=True)
    return Step("fix", closed, targets=0 * closed, reason=reason) if len(closed) else None


def _without_room(left: Remainder) -> Step | None:
    if (matroid := left.rules.matroid) is None:
        return None
    is_open = np.isin(np.arange(matroid.n_facilities), left.opened)
    full = [sites for sites, _, capacity in matroid.limits() if is_open[sites].sum() == capacity]
    closed = np.intersect1d(left.facilities, np.concatenate([left.opened, *full]))
    reason = left.rules.sum_of(sets=full)
    return Step("fix", closed, targets=0 * closed, reason=reason) if len(closed) else None


def _needless(left: Remainder) -> Step | None:
    return _waive(left, ~left.must & ~left.people.in_any(left.need > 0))


def _alike(left: Remainder) -> Step | None:
    first = left.reach.first_equal()
    rows = np.flatnonzero(first != np.arange(len(first)))
    step = Step("merge", clients=left.clients[rows], targets=left.clients[first[rows]])
    return step if len(rows) else None


def _indispensable(left: Remainder) -> Step | None:
    """Of all groups that can spare nobody; or else of one that cannot spare someone."""
    rows, groups, people = left.people.entries()
    is_vital = (people > left.slack[groups]) & ~left.must[rows]
    if not is_vital.any():
        return None
    is_tight = is_vital & (left.slack[groups] == 0)
    taken = is_tight if is_tight.any() else is_vital & (groups == groups[is_vital.argmax()])
    reason = left.rules.sum_of(groups=np.unique(groups[taken]))
    return Step("fix", clients=left.clients[np.unique(rows[taken])], reason=reason)


def _only_choices(left: Remainder) -> Step | None:
    rows = np.flatnonzero(left.must & (left.reach.sizes() == 1))
    opened = left.facilities[left.reach.touched_by(rows)]
    reason = left.rules.sum_of(clients=left.clients[rows])
    return Step("fix", opened, targets=0 * opened + 1, reason=reason) if len(rows) else None


def _implied(left: Remainder) -> Step | None:
    return _waive(left, implied_rows(left.reach, left.columns, left.must))


def _dominated(left: Remainder) -> Step | None:
    matroid, limits = left.rules.matroid, [_order_of_costs(left)]
    if isinstance(matroid, Laminar):
        limits += [at_most(sites, 0) for sites in matroid.sets]
    elif matroid is not None:
        return None
    better = dominators(left.reach, left.columns, Packing.of(limits, left.facilities))
    worse = np.flatnonzero(better != np.arange(len(better)))
    step = Step("replace", left.facilities[worse], targets=left.facilities[better[worse]])
    return step if len(worse) else None


def _order_of_costs(left: Remainder) -> Limit:
    """Floats might not tell the costs themselves apart."""
    _, place = np.unique(left.rules.costs[left.facilities], return_inverse=True)
    return Limit(left.facilities, (place + 1).astype(np.float64), 0)


def _waive(left: Remainder, rows: Bools) -> Step | None:
    return Step("waive", clients=left.clients[rows]) if rows.any() else None


DEDUCTIONS: tuple[Callable[[Remainder], Step | None], ...] = (
    _too_dear,
    _without_room,
    _needless,
    _alike,
    _indispensable,
    _only_choices,
    _implied,
    _dominated,
)
