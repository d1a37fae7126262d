"""Numbers that look less like distances than like codes for no route."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from colorful_dist.arrays import Bools, Floats, Ints
from colorful_dist.job.distances.entries import as_code
from colorful_dist.job.remarks import counted
from colorful_dist.model.problem import Places
from colorful_dist.tables.quoting import listing

N_LARGEST = 4
_TYPE_LIMITS = {float(2**bits - less) for bits in (15, 16, 24, 31, 32, 63, 64) for less in (0, 1)}
_TYPE_LIMITS |= {255.0}


@dataclass(frozen=True)
class Extremes:
    """How often the least and the few largest positive, finite entries occur."""

    counts: Mapping[float, int]

    @classmethod
    def of(cls, entries: Floats) -> "Extremes":
        rest = entries[(entries > 0) & (entries < np.inf)]
        if not len(rest):
            return cls({})
        counts = {float(least := rest.min()): int(np.count_nonzero(rest == least))}
        # The largest of a few entries are a floor for the largest of all.
        few = np.unique(rest[:: len(rest) // 1000 + 1])
        values, times = np.unique(rest[rest >= few[-N_LARGEST:][0]], return_counts=True)
        largest = zip(values[-N_LARGEST:].tolist(), times[-N_LARGEST:].tolist(), strict=True)
        return cls(counts | dict(largest))

    def __add__(self, other: "Extremes") -> "Extremes":
        counts = Counter(self.counts) + Counter(other.counts)
        values = sorted(counts)
        return Extremes({value: counts[value] for value in values[:1] + values[-N_LARGEST:]})


@dataclass(frozen=True, eq=False)
class Lines:
    """Per client, or per facility: its finite entries and its zeros, that to itself aside."""

    finite: Ints
    zeros: Ints

    def __add__(self, other: "Lines") -> "Lines":
        return Lines(self.finite + other.finite, self.zeros + other.zeros)

    def all_zero(self, n_others: int) -> Bools:
        """Those with 0 to about everyone, while most have real distances."""
        odd = (self.zeros >= max(min(3, n_others), 2)) & (self.zeros >= 0.75 * self.finite)
        odd &= n_others > 1  # or its zeros are one row, repeated
        is_rare = 2 * odd.sum() <= np.count_nonzero(self.finite)
        return odd & (is_rare and 4 * self.zeros[~odd].sum() < self.finite[~odd].sum())


@dataclass(frozen=True, eq=False)
class Values:
    """What a table's entries are like. The sum of its pieces' is that of the whole."""

    extremes: Extremes
    clients: Lines
    facilities: Lines

    def __add__(self, other: "Values") -> "Values":
        return Values(
            self.extremes + other.extremes,
            self.clients + other.clients,
            self.facilities + other.facilities,
        )

    def cut_off(self) -> tuple[Bools, Bools]:
        """The clients and the facilities that have 0 to about everyone."""
        n_clients, n_facilities = len(self.clients.zeros), len(self.facilities.zeros)
        return self.clients.all_zero(n_facilities), self.facilities.all_zero(n_clients)

    @property
    def is_graded(self) -> bool:
        """Whether these are measurements, and not just marks such as 0 and 1."""
        return len(self.extremes.counts) >= 3


def huge_number_cautions(extremes: Extremes) -> list[str]:
    values = sorted(extremes.counts)[-N_LARGEST:]
    for position in range(1, len(values)):
        value, below = values[position], values[position - 1]
        is_dense_below = position > 1 and below < 1.2 * values[position - 2]
        if _stands_apart(value, below, extremes.counts, is_dense_below):
            codes = ", ".join(map(as_code, values[position:]))
            return [
                f"The distances go up to {below:,.7g} and then jump to {codes}, which looks like "
                "a code for no route, but counts as a distance. If such pairs are unreachable, "
                f"set distance.no_route = [{codes}]; if not, distance.no_route = []."
            ]
    return []


def zero_line_cautions(values: Values, clients: Places, facilities: Places) -> list[str]:
    named = [
        f"{counted(int(odd.sum()), noun)} ({listing(_ids(places, odd), 3)})"
        for odd, places, noun in zip(
            values.cut_off(), (clients, facilities), ("client", "facility"), strict=True
        )
        if odd.any()
    ]
    if not named or not values.is_graded:
        return []
    return [
        f"The distance is zero to about every other place for {' and '.join(named)}, as routing "
        "tools write where there is no route. If so, set "
        'distance.all_zero = "unreachable"; if the zeros are true, distance.all_zero = "distance".'
    ]


def many_zeros_cautions(values: Values) -> list[str]:
    """More zeros than shared addresses explain, and than rounding short distances does."""
    if not values.is_graded:
        return []
    odd_clients, odd_facilities = values.cut_off()
    lines, counts = values.facilities, values.extremes.counts
    zeros = lines.zeros[~odd_facilities].sum() - values.clients.zeros[odd_clients].sum()
    # A site may well share its address with many clients, but then hardly with other sites too.
    is_tangled = all(
        np.maximum(side.zeros[~odd] - 1, 0).sum() >= 2
        for side, odd in ((values.clients, odd_clients), (lines, odd_facilities))
    )
    sizes = len(odd_clients), len(odd_facilities)
    explained = max(min(sizes) if is_tangled else sum(sizes), 5 * counts[min(counts)])
    if zeros <= max(explained, lines.finite.sum() / 50):
        return []
    return [
        f"{zeros / lines.finite.sum():.0%} of the distances between different places are zero, as "
        "in a sparse table whose gaps were filled. If 0 stands for no route, set "
        "distance.no_route = [0]; if the zeros are true, distance.no_route = []."
    ]


def _stands_apart(
    value: float, below: float, counts: Mapping[float, int], is_dense_below: bool
) -> bool:
    count = counts[value]
    if value in _TYPE_LIMITS or re.fullmatch(r"9{3,}(\.9+)?", f"{value:.7g}".partition("e")[0]):
        least_jump = 1.1 if count > 1 and value > 255 else 1.5 if count > 2 else 3
        if value > 255 and count >= 5 * counts[below]:
            least_jump = 1
    elif re.fullmatch(r"10{3,}|1e\+\d+|9\.99+e\+\d+", f"{value:.7g}"):
        least_jump = 10
    else:
        least_jump = 50 if count > 1 else 1000
    is_round = value >= 100 and value == float(f"{value:.3g}")
    if is_dense_below and is_round and count > 2:  # a cut-off or a penalty, such as 86400
        least_jump = min(least_jump, 2 if count > 4 else 5)
    return value >= least_jump * below


def _ids(places: Places, chosen: Bools) -> list[str]:
    return [places.ids[index].as_py() for index in np.flatnonzero(chosen).tolist()]
