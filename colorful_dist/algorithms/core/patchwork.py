"""A large LP that several workers solve in rounds: what joins their patches. It only steers."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from colorful_dist.algorithms.bound.relaxation import critical_price
from colorful_dist.algorithms.core.leads import Lead, Singles
from colorful_dist.algorithms.core.patches import Patched, Terms
from colorful_dist.arrays import Floats

PRICE_STEP, MOST_IMBALANCE = 0.3, 0.3  # of a multiplier's log, per unit of load above the mean
REVIVAL = 0.02  # of all the multipliers; what one at zero counts as, so that it can rise
MIXES = (0.6, 0.3)  # the shares of a round that are tried beside the best so far
CONTENDING = 0.8  # of the price; columns worth less hardly count in the bound


class _Dual(NamedTuple):
    groups: Floats
    multipliers: Singles
    values: Singles


def _mixed(share: float, new: Any, old: Any) -> Any:
    return share * new + (1 - share) * old


class Patchwork:
    def __init__(self, lead: Lead, radius: float) -> None:
        self.lead, self.price = lead, 0.0
        self._terms: Terms | None = None
        self._best: _Dual | None = None
        self.move_to(radius)

    def move_to(self, radius: float) -> None:
        """The next round only prices the best multipliers there."""
        self.lead = self.best._replace(radius=radius, values=None)
        self._best, self.rounds = None, 0
        self.strength = self._last_ceiling = 0.0  # the first is that of `best`
        self.ceiling = self.estimate = np.nan  # on the LP's own strength, and of it

    @property
    def best(self) -> Lead:
        if self._best is None:
            return self.lead
        groups, multipliers, values = self._best
        return self.lead._replace(group_multipliers=groups, multipliers=multipliers, values=values)

    def join(self, patches: Sequence[Patched]) -> None:
        lead = self.lead
        terms = self._terms = next((p.terms for p in patches if p.terms), self._terms)
        assert terms is not None
        multipliers, values = lead.multipliers.copy(), np.zeros(len(terms.costs), np.float32)
        for patch in patches:
            multipliers[patch.rows] = patch.multipliers
            values[patch.reached] += patch.values
        self.lead = lead._replace(multipliers=multipliers, values=values)
        if lead.values is None:
            used = float(terms.costs[lead.opened] @ lead.opening)
            self.price = float(values[lead.opened] @ lead.opening) / used if used > 0 else 0.0
        self._mix_in(_Dual(lead.group_multipliers, multipliers, values), terms)
        if lead.values is not None:
            self._open(patches, len(values))
            self._adjust_prices(patches, terms)
            self.rounds += 1

    def _mix_in(self, new: _Dual, terms: Terms) -> None:
        """Each round overrates other columns, so a mix of rounds is often stronger than any."""
        old, candidates = self._best, [new]
        if old is not None:
            candidates += [_Dual(*map(partial(_mixed, share), new, old)) for share in MIXES]
        for dual in candidates:
            if (strength := self._strength(dual, terms)) > self.strength:
                self._best, self.strength = dual, strength

    def _strength(self, dual: _Dual, terms: Terms) -> float:
        floor = CONTENDING * self.price
        if not floor > 0:
            return 0.0
        contending = np.flatnonzero(dual.values > floor * terms.costs)
        values, costs = (some[contending].astype(np.float64) for some in (dual.values, terms.costs))
        price = max(critical_price(values, costs), floor)
        supply = dual.groups @ terms.slack + price + np.maximum(values - price * costs, 0).sum()
        return float(dual.multipliers.sum(dtype=np.float64) / supply)

    def _open(self, patches: Sequence[Patched], n_columns: int) -> None:
        """Where patches differ on a column, each counts by the share that it bears."""
        spent, borne = np.zeros((2, n_columns))
        for patch in patches:
            spent[patch.columns] += patch.opening * patch.costs
            borne[patch.columns] += patch.costs
        opened, n_rows = np.flatnonzero(spent), len(self.lead.multipliers)
        opening = spent[opened] / borne[opened]
        self.lead = self.lead._replace(opened=opened, opening=opening, n_rows=n_rows)

    def _adjust_prices(self, patches: Sequence[Patched], terms: Terms) -> None:
        """What is overused gets dearer."""
        slack = np.maximum(terms.slack, 1)
        used = sum(float(patch.opening @ patch.costs) for patch in patches)
        loads = np.append(np.sum([patch.left_out for patch in patches], axis=0) / slack, used)
        prices = np.append(self.lead.group_multipliers * terms.slack, self.price)
        # A round only tells how far its own prices go, and one round's may have swung too far.
        ceiling = float(prices @ loads / prices.sum())
        self.ceiling, self._last_ceiling = max(ceiling, self._last_ceiling), ceiling
        levelled = float(self.lead.multipliers.sum(dtype=np.float64) / prices.sum())
        self.estimate = max((self.ceiling + max(levelled, self.strength)) / 2, self.strength)
        steps = PRICE_STEP * np.clip(loads - ceiling, -MOST_IMBALANCE, MOST_IMBALANCE)
        prices = np.maximum(prices + steps * (prices + REVIVAL * prices.sum()), 0)
        self.lead = self.lead._replace(group_multipliers=prices[:-1] / slack)
        self.price = float(prices[-1])
