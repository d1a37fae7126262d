import numpy as np
import pyarrow as pa
import pytest

from colorful_dist.model.weights import Weights
from colorful_dist.reports.answer import Answer
from colorful_dist.reports.pages import answer_page
from colorful_dist.reports.people import people_of
from colorful_dist.reports.sweep_words import name_of, text_of
from colorful_dist.reports.wording import requirement
from colorful_dist.results.deciding import deciding
from tests.reports.samples import Page, run_of


@pytest.mark.parametrize(
    ("names", "cover", "words"),
    [
        (["all"], {"default": "92.55%"}, "92.55% of the people"),
        (["all"], {"default": 1500}, "1,500 people"),
        ("a", {"default": "90 %"}, "90% of “a”"),
        ("abc", {"default": "90%"}, "90% of each group"),
        ("abc", {"default": "90%", "B": "95%"}, "90% of each group (95% of “b”)"),
        ("abc", {"default": 0, "a": "5 people", "c": "1%"}, "5 people of “a” and 1% of “c”"),
        ("abcde", {"default": "90%", "a": "0%"}, "90% of each of 4 groups"),
        (
            "abcd",
            {"a": "9%", "b": "80%", "c": "70%", "d": "100%"},
            "between 9% and 100% of each group",
        ),
        ("ab", {"default": 0}, None),
        ("ab", {}, "7 people of each group"),  # an earlier release recorded no wording
    ],
)
def test_the_requirement_is_as_written(names, cover, words):
    assert requirement({"cover": cover}, [{"group": n, "required": 7} for n in names]) == words


@pytest.mark.parametrize(
    ("groups", "table", "people", "is_exact"),
    [
        (["a", "b"], [[3, 0], [0, 4]], [3, 4], True),
        (["white", "hispanic"], [[3, 2], [5, 4]], [3, 5], False),
        (["black", "Total"], [[3, 9], [0, 4]], [9, 4], True),
        (["black", "total"], [[3, 2], [0, 4]], [3, 4], False),
        (["sex=F", "sex=M", "age=1", "age=2"], [[3, 0, 3, 0], [0, 4, 4, 0]], [3, 4], True),
        (["seniors", "town=A"], [[30, 1], [0, 1]], [30, 1], False),  # no weight: rows count 1
    ],
)
def test_nobody_counts_twice(groups, table, people, is_exact):
    found = people_of(Weights.of(np.array(table)), groups, True)
    assert (found.of_client.tolist(), found.is_exact) == (people, is_exact)


def test_ties_for_the_lowest_share_leave_out_floors():
    figures = {
        "a": (1, 3, 0),
        "b": (2, 6, 0),
        "floor": (1, 3, 1),
        "c": (34, 100, 0),
        "d": (0, 0, 0),
    }
    rows = [
        {"group": g, "covered": c, "total": t, "required": r} for g, (c, t, r) in figures.items()
    ]
    assert deciding({"goal": "coverage", "deciding_group": "a"}, rows) == ["a", "b"]


def page_of(weights, radii):
    """The first client is covered, and the second is not."""
    tables, record = run_of([[0, 0], [9, 9]], [[1, 0]], 1, weights=np.array(weights))
    summary = tables["summary"].to_pylist()[0] | {"deciding_group": "g0"}
    tables["summary"] = pa.Table.from_pylist([summary], tables["summary"].schema)
    tables["coverage"] = tables["coverage"].drop(["radius"]).append_column("radius", [radii])
    return Page(answer_page(Answer(tables, record))).text


def test_ties_are_named_and_groups_that_may_overlap_are_not_added_up():
    text = page_of([[5, 5, 5], [1200, 30, 0]], [1, 0.5, 1])
    assert "The groups “g0” and “g2” tie for deciding the radius." in text
    assert "People left out1,200 g0 30 g1 0 g2" in text


def test_the_page_says_how_much_of_the_bound_is_proven():
    tables, record = run_of([[0, 0]], [[8, 0]], 8)
    text = Page(answer_page(Answer(tables, record))).text
    assert "Proven up to 2, and the rest comes from the search." in text
    summary = tables["summary"].to_pylist()[0] | {"certified_bound": 4}
    tables["summary"] = pa.Table.from_pylist([summary], tables["summary"].schema)
    assert "Proven whole: verify --whole checks" in Page(answer_page(Answer(tables, record))).text


def test_thousands_of_groups_show_the_worst_and_the_spread():
    left_out = np.arange(2001) // 2  # of 1,000 who are covered
    text = page_of([np.full(2001, 1000), left_out], np.ones(2001))
    assert "Lowest share50%g2000" in text and "Median share66.6%" in text
    assert "Wholly covered2groups" in text
    assert text.partition("Radius needed")[2].split()[0].startswith("g2000")
    assert "“g5” and 1,995 more tie" in text and "“g1999”, “g2000”" in text


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("constraint.budget", 12000, "budget 12,000"),
        ('cover."age.65"', "90%", "requirement for “age.65” 90%"),
        ("solve.radius", 2.5, "radius 2.5 km"),
        ("clients.where.year", 2020, "year of the clients 2020"),
        ("solve.time_limit", 5, "time limit 5"),
    ],
)
def test_a_swept_key_is_said_in_words(key, value, words):
    assert f"{name_of(key)} {text_of(key, value, 'km')}" == words
