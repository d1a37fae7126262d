"""How annealing weighs the groups against each other, and how that changes as it goes."""

from abc import ABC, abstractmethod

import numpy as np

from colorful_dist.arrays import Floats

LAG_PENALTY = 0.1  # small, so that the mean margin leads and balance only steers
DRIFT, MOST_DRIFT = 0.3, 0.2  # of log weight: per unit of lag, and per sweep, lest it swing
LEAST_WEIGHT = 0.002  # so that a group that is well ahead can regain weight quickly
SURPLUS_WEIGHT = 0.01  # of a shortfall's; enough to keep a region ready to give up a site
URGENCY_STEP = 0.035  # of its log, per sweep; faster, and regions only take sites from each other
MOST_URGENCY = 1000  # so that the sums of scores keep their small terms
COLDEST = 0.001


class Steering(ABC):
    """Temperatures are shares of what one open facility covers.

    The first is drawn from a range, since no one setting suits every graph.
    """

    warm_heat: tuple[float, float]  # low enough to keep most of a starting set
    cold_heat: tuple[float, float]  # with nothing to keep
    ends_when_met = False  # the requirements, that is

    def __init__(self, emphasis: Floats, is_warm: bool, rng: np.random.Generator) -> None:
        self.weights, self.penalties = emphasis / emphasis.sum(), np.zeros(len(emphasis))
        self.target = 0.0
        self._first_heat = rng.uniform(*(self.warm_heat if is_warm else self.cold_heat))

    def heat(self, done: float) -> float:
        return float(self._first_heat * (COLDEST / self._first_heat) ** done)

    @abstractmethod
    def adapt(self, margins: Floats, short: Floats, unit: float) -> None:
        """After a sweep, from each group's mean margin and its share of steps below the target.

        `unit` is the margin that one facility gives.
        """


class Balance(Steering):
    """For groups that live together: raise the mean margin, and lean towards those who lag."""

    warm_heat, cold_heat = (0.004, 0.012), (0.02, 0.055)

    def adapt(self, margins: Floats, short: Floats, unit: float) -> None:
        self.target = float(margins @ self.weights)
        drift = np.clip(DRIFT * (self.target - margins) / unit, -MOST_DRIFT, MOST_DRIFT)
        weights = np.maximum(self.weights * np.exp(drift), LEAST_WEIGHT)
        self.weights = weights / weights.sum()
        self.penalties[:] = LAG_PENALTY * (len(margins) > 1)


class Stirring(Balance):
    """For a search whose set is fused with the one that it began with, so it may well be worse."""

    warm_heat = (0.01, 0.025)


class Breakout(Steering):
    """For groups that are regions, with a few sites each: one's surplus is of no use to another.

    Shortfalls alone count, and ever more for a group that stays short.
    """

    warm_heat, cold_heat = (0.002, 0.005), (0.003, 0.007)
    ends_when_met = True  # a surplus in every region at once hardly ever lowers the radius

    def __init__(self, emphasis: Floats, is_warm: bool, rng: np.random.Generator) -> None:
        super().__init__(emphasis, is_warm, rng)
        self._least = self.penalties = self.weights
        self.weights = SURPLUS_WEIGHT * self.weights

    def adapt(self, margins: Floats, short: Floats, unit: float) -> None:
        penalties = self.penalties * np.exp(URGENCY_STEP * (2 * short - 1))
        self.penalties = np.clip(penalties, self._least, MOST_URGENCY * self._least)
