"""A first look at the distances, through a sample: a set, a guess, and how far to list pairs."""

from typing import NamedTuple

import numpy as np

from colorful_dist.algorithms.graph.coverage import group_radii
from colorful_dist.algorithms.improve import opening
from colorful_dist.arrays import Floats, Ints
from colorful_dist.distances.geometry import Geometry
from colorful_dist.distances.measure import Measure
from colorful_dist.distances.network import StoredPaths
from colorful_dist.distances.tile_passes import LOOK_AHEAD, MOST_NEAR_PAIRS, Survey
from colorful_dist.distances.tiles import Tiled
from colorful_dist.model.constraint import Constraint
from colorful_dist.model.goals import Coverage, Goal
from colorful_dist.model.problem import Problem
from colorful_dist.model.sources import ANY_DISTANCE
from colorful_dist.model.weights import Weights

FEW_PAIRS = 2_000_000  # so many are listed without asking whether they are needed
FEWEST_ORIGINS, ORIGINS_PER_SITE = 64, 8  # of searches in a large network, each of which is dear
HORIZON_GROWTH, MOST_GROWTHS = 1.5, 8  # of those searches, until a greedy plan works
MARKS = 64  # radii at which the share of pairs is recorded


class Demand(NamedTuple):
    weights: Weights
    required: Ints
    constraint: Constraint
    already_open: Ints
    asked_radius: float | None
    goal: Goal | None = None

    @classmethod
    def of(cls, problem: Problem, asked_radius: float | None) -> "Demand":
        rule, existing = problem.constraint, problem.already_open
        return cls(problem.weights, problem.required, rule, existing, asked_radius, problem.goal)


class FirstLook(NamedTuple):
    facilities: tuple[int, ...]
    radius: float  # of `facilities`, for everyone; infinite until it is measured
    guess: float  # at the optimum
    metric: bool
    survey: Survey


def _radius_of(
    measure: Measure, demand: Demand, facilities: tuple[int, ...], likely: float
) -> float:
    """Up to a `likely` radius, a table has fewer rows to read."""
    sites = np.union1d(np.array(facilities, np.int64), demand.already_open)
    has_slack = (demand.weights.totals() > demand.required).all()  # or a sample misses who decides
    if has_slack and likely < np.inf and isinstance(measure, Tiled):
        distances, _ = measure.nearest_within(sites, likely)
        radius = float(group_radii(distances, demand.weights, demand.required).max(initial=0))
        if radius <= likely:
            return radius
    distances, _ = measure.nearest(sites)
    return float(group_radii(distances, demand.weights, demand.required).max(initial=0))


def take_first_look(measure: Measure, demand: Demand) -> FirstLook:
    look = look_at_sample(measure, demand)
    return with_radius(look, measure, demand) if demand.goal is None else look


def with_radius(look: FirstLook, measure: Measure, demand: Demand) -> FirstLook:
    """One pass over all clients."""
    likely = HORIZON_GROWTH * look.guess
    return look._replace(radius=_radius_of(measure, demand, look.facilities, likely))


def look_at_sample(measure: Measure, demand: Demand) -> FirstLook:
    sample = opening.draw_sample(demand.weights, demand.required)
    if demand.goal is not None:
        return _look_within_radius(measure, demand, sample)
    distances, seen_within, greedy = _sampled(measure, demand, sample)
    chosen, guess = greedy.facilities, greedy.radius
    if not chosen and demand.required.any():
        others = np.setdiff1d(np.arange(measure.shape[1]), demand.already_open).tolist()
        chosen = next(((f,) for f in others if demand.constraint.permits([f])), ())
    metric = isinstance(measure, Geometry) or not opening.breaks_triangle_inequality(
        distances, seen_within
    )
    survey = _shares(distances, seen_within)
    horizon = _horizon(measure, demand, survey, guess)
    return FirstLook(chosen, np.inf, guess, metric, survey._replace(horizon=horizon))


def _look_within_radius(measure: Measure, demand: Demand, sample: opening.Sample) -> FirstLook:
    """The radius is given, so there is none to guess, and the search finds the first set."""
    assert demand.asked_radius is not None
    radius = min(demand.asked_radius, ANY_DISTANCE)
    is_dear = isinstance(measure, StoredPaths) and measure.is_large
    most = FEWEST_ORIGINS if is_dear else opening.SAMPLE_CELLS // len(sample.clients)
    facilities = opening.sample_facilities(measure.shape[1], most, demand.already_open[:0])
    seen_within = radius if is_dear else ANY_DISTANCE
    survey = _shares(measure.block(sample.clients, facilities, seen_within), seen_within)
    horizon = _horizon(measure, demand, survey, radius)
    return FirstLook((), np.inf, radius, True, survey._replace(horizon=horizon))


def _sampled(
    measure: Measure, demand: Demand, sample: opening.Sample
) -> tuple[Floats, float, opening.Greedy]:
    """The sample's distances, the horizon beyond which they are infinite, and a greedy plan."""
    n_facilities, most = measure.shape[1], opening.SAMPLE_CELLS // len(sample.clients)
    is_dear = isinstance(measure, StoredPaths) and measure.is_large
    if is_dear:
        n_sites = opening.typical_size(demand.constraint, n_facilities)
        most = min(most, max(FEWEST_ORIGINS, ORIGINS_PER_SITE * n_sites))
    facilities = opening.sample_facilities(n_facilities, most, demand.already_open)
    horizons = [ANY_DISTANCE]
    if is_dear and 0 < (least := _first_horizon(measure, demand, facilities)) < np.inf:
        horizons[:0] = [least * HORIZON_GROWTH**step for step in range(1, MOST_GROWTHS)]
    elif isinstance(measure, Tiled) and measure.cheap_horizon < ANY_DISTANCE:
        horizons[:0] = [measure.cheap_horizon]
    for horizon in horizons:
        distances = measure.block(sample.clients, facilities, horizon)
        greedy = opening.open_greedily(
            distances, sample, facilities, demand.already_open, demand.constraint
        )
        if greedy.works:
            break
    return distances, horizon, greedy


def _first_horizon(measure: Measure, demand: Demand, facilities: Ints) -> float:
    """The radius with all of `facilities` open, or failing that a typical distance to them."""
    distances, _ = measure.nearest(facilities)
    radius = float(group_radii(distances, demand.weights, demand.required).max(initial=0))
    return radius if 0 < radius < np.inf else float(distances[distances < np.inf].max(initial=0))


def _shares(distances: Floats, seen_within: float) -> Survey:
    radii = opening.some_radii(distances)
    ranks = np.unique(np.geomspace(1, len(radii), MARKS).round().astype(np.int64)) - 1
    marks, shares = radii[ranks], ranks / max(len(radii) - 1, 1) * np.mean(distances < np.inf)
    if seen_within < ANY_DISTANCE and shares[-1] > 0:  # beyond, balls grow as in a plane
        farther = np.geomspace(shares[-1], 1, MARKS // 4)[1:]
        marks = np.append(marks, seen_within * np.sqrt(farther / shares[-1]))
        shares = np.append(shares, farther)
    return Survey(ANY_DISTANCE, tuple(marks.tolist()), tuple(shares.tolist()))


def _horizon(measure: Measure, demand: Demand, survey: Survey, guess: float) -> float:
    n_pairs = measure.shape[0] * measure.shape[1]
    if n_pairs <= FEW_PAIRS:
        return ANY_DISTANCE
    horizon = min(max(LOOK_AHEAD * guess, survey.radius_with(FEW_PAIRS / n_pairs)), ANY_DISTANCE)
    if demand.asked_radius is not None:
        horizon = min(demand.asked_radius, ANY_DISTANCE)
    elif isinstance(measure, StoredPaths) and guess <= measure.horizon < horizon:
        horizon = measure.horizon
    has_slack = (demand.weights.totals() > demand.required)[demand.required > 0].any()
    has_slack |= isinstance(demand.goal, Coverage)
    if not has_slack and survey.share_within(horizon) * n_pairs > MOST_NEAR_PAIRS:
        return survey.ordering_horizon(n_pairs)  # only witnesses need their farther pairs
    return horizon
