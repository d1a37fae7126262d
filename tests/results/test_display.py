import pytest

from colorful_dist.results.display import as_overview, yes_or_no


@pytest.mark.parametrize(
    ("radius", "bound", "word"), [(2.0, 0.0, "yes"), (5.0, 1.0, "undecided"), (5.0, 3.0, "no")]
)
def test_a_plan_beyond_the_asked_radius_is_no_yes(radius, bound, word):
    row = {"status": "feasible", "asked_radius": 2.0, "radius": radius, "lower_bound": bound}
    assert yes_or_no(row) == word
    row |= {"goal": "radius", "objective": radius, "objective_bound": bound}
    row |= {"scenario": "town", "unit": "", "gap": 1.0, "sites": 1}
    assert f"{word} (feasible)" in as_overview([row])[0].rows[1]
