"""The generated families, and the saved cases that they rebuild."""

import json
from math import comb

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from colorful_dist.algorithms.exploration import WHOLE_TREE
from colorful_dist.algorithms.seven import tree_size_bound
from colorful_dist.algorithms.verdict import never
from colorful_dist.generators import gadgets
from tests.algorithms.seven.instances import Instance
from tests.shared_data import SHARED, needs_shared

CASES = SHARED / "cases" / "seven"


def shared_case(name):
    case = json.loads((CASES / f"{name}.json").read_text())
    if "distances" in case:
        distances = np.array(case["distances"])[case["n_facilities"] :, : case["n_facilities"]]
    else:
        distances = cdist(case["clients"], case["facilities"])
    case["distances"] = distances
    near = distances <= case.get("test_radius", case["optimal_radius"])
    arrays = (np.array(case[key]) for key in ("weights", "requirements", "costs"))
    return Instance(near, *arrays, case["budget"]), case


@needs_shared
@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.json")))
def test_saved_case(name):
    instance, case = shared_case(name)
    if case.get("expected") == "failure" and case["nodes_whole_tree"] < 20_000:
        assert instance.search() == (None, [], case["nodes_whole_tree"], 0)
    instance.near = case["distances"] <= case["optimal_radius"]
    assert instance.accepts(instance.search().facilities)
    if case.get("empty_guess_succeeds") is False:
        assert instance.search().visited > 1

    if "-k" in name:
        family, groups, towns = name.rsplit("-", 2)
        gadget = getattr(gadgets, family.replace("-", "_"))(int(groups[1:]), int(towns[1:]))
        assert (gadget.distances() == case["distances"]).all()
        assert (gadget.weights == instance.weights).all()
        assert (gadget.required == instance.required).all()
        assert (gadget.costs == instance.costs).all()
        assert (gadget.budget, gadget.optimum) == (instance.budget, case["optimal_radius"])


@pytest.mark.parametrize(
    "gadget",
    [
        gadgets.exhaust(1, 5),
        gadgets.needs_guess(1, 3),
        gadgets.needs_guess(2, 1),
        gadgets.needs_pair(1),
        gadgets.worthless_lp(1, 50),
        gadgets.worthless_lp(4),
    ],
)
def test_stated_optimum_is_the_optimum(gadget):
    assert Instance.of(gadget, gadget.optimum).optimum() is not None
    assert Instance.of(gadget, gadget.optimum - 1e-9).optimum() is None


@pytest.mark.parametrize(("n_groups", "towns"), [(1, 4), (1, 20), (2, 7)])
def test_exhaust_visits_its_whole_tree(n_groups, towns):
    gadget = gadgets.exhaust(n_groups, towns)
    size = sum(comb(towns, j) for j in range(3 * n_groups + 1)) ** n_groups
    assert Instance.of(gadget).search() == (None, [], size, 0)
    assert size <= tree_size_bound(len(gadget.costs), n_groups, 2)


def test_exhaust_needs_enough_towns():
    with pytest.raises(ValueError, match="more than 6 towns"):
        gadgets.exhaust(2, 6)


@pytest.mark.parametrize(
    ("gadget", "n_pairs", "n_members"),
    [
        (gadgets.needs_guess(1, 12), 0, 3),
        (gadgets.needs_guess(2, 8), 0, 5),
        (gadgets.needs_pair(), 1, 0),
    ],
)
def test_success_needs_more_than_the_empty_guess(gadget, n_pairs, n_members):
    instance, seen = Instance.of(gadget), []
    result = instance.tree().explore([WHOLE_TREE], never, observe=lambda *guess: seen.append(guess))
    assert (seen[0][0], seen[0][2]) == ((), ())
    assert instance.accepts(result.facilities)
    assert (len(seen[-1][0]), len(seen[-1][2])) == (n_pairs, n_members)


def test_the_tree_refutes_what_the_lp_cannot():
    gadget = gadgets.worthless_lp(3)
    for radius in (1, gadget.optimum - 1):
        assert Instance.of(gadget, radius).search() == (None, [], 1, 0)
    at_optimum = Instance.of(gadget, gadget.optimum)
    assert at_optimum.accepts(at_optimum.search().facilities)
