"""Lengths as whole numbers, so that a path of 1.1 and 2.2 is 3.3 long."""

import numpy as np

from colorful_dist.arrays import Floats

MOST_WHOLE = 1e15
# Sixtieths are the seconds of a duration in minutes.
SCALES = sorted([10**power for power in range(16)] + [60 * 10**power for power in range(4)])


def whole_lengths(lengths: Floats) -> tuple[Floats, float]:
    """The lengths times a scale, and that scale: the least that makes the most of them whole.

    Sums of whole numbers below 2**53 are exact in any order, and one division then gives the
    float nearest to the decimal sum. A length with too many digits stays a fraction, and a path
    over it is an ordinary sum of floats. If most lengths are such, the scale is 1.
    """
    best, most = 1, len(lengths) // 2
    for scale in SCALES:
        if (count := int(_become_whole(lengths, scale).sum())) > most:
            best, most = scale, count
        if count == len(lengths):
            break
    scaled = lengths * best
    return np.where(_become_whole(lengths, best), np.rint(scaled), scaled), float(best)


def whole_points(*points: Floats) -> tuple[list[Floats], float]:
    """The coordinates times the least power of ten that makes all of them whole, or else 1."""
    for scale in (10**power for power in range(16)):
        for some in ([part[:100] for part in points], points):  # the few rule out most scales
            if not all(_become_whole(np.abs(part), scale).all() for part in some):
                break
        else:
            return [np.rint(part * scale) for part in points], float(scale)
    return list(points), 1.0


def _become_whole(lengths: Floats, scale: int) -> np.ndarray:
    whole = np.rint(lengths * scale)
    return np.asarray((whole < MOST_WHOLE) & (whole / scale == lengths))
