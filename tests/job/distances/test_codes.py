"""The ways in which tables say that there is no route."""

import numpy as np
import pytest

from colorful_dist.job import load_job
from tests.job.readings import (
    MINUTES,
    advice,
    as_array,
    as_npy,
    as_pairs,
    as_wide,
    best_radius,
    caution,
    read,
    solved,
)
from tests.job.samples import problem_of, refusal

TEXTS = [as_pairs, as_wide]
FORMS = [*TEXTS, as_npy, as_array]
CUT = np.random.default_rng(2).random(MINUTES.shape) < 0.15
TRUTH = np.where(CUT, np.inf, MINUTES)


def coded(code, where=CUT):
    return np.where(where, code, MINUTES.astype(object))


def both_readings(spec):
    """The distances with each of the two settings that the caution offers."""
    return [read(load_job(spec, [setting]).spec) for setting in advice(caution(spec))]


@pytest.mark.parametrize("form", TEXTS)
@pytest.mark.parametrize("word", ["Inf", "Infinity", "unreachable", "No Route", "ZERO_RESULTS"])
def test_a_word_that_says_so_needs_no_key(tmp_path, form, word):
    assert np.array_equal(read(form(tmp_path, coded(word))), TRUTH)


@pytest.mark.parametrize("form", TEXTS)
@pytest.mark.parametrize("word", ["", "NA", "NaN", "NULL", "None", "#N/A", "<NA>", "\\N", "-", "."])
def test_a_word_for_nothing_is_a_blank(tmp_path, form, word):
    spec = form(tmp_path, coded(word))
    assert 'blank = "unreachable"' in refusal(spec)
    assert np.array_equal(read(spec, {"distance.blank": "unreachable"}), TRUTH)


@pytest.mark.parametrize("form", TEXTS)
@pytest.mark.parametrize("code", ["closed", -1, -9999, 1e300])
def test_what_is_no_distance_must_be_listed(tmp_path, form, code):
    spec = form(tmp_path, coded(code))
    assert "no_route" in refusal(spec)
    assert np.array_equal(read(spec, {"distance.no_route": [code]}), TRUTH)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "code", [255, 999, 1440, 9999.9, 65535, 99999, 1e6, 2**31 - 1, 214748364.7, 3.4028235e38]
)
def test_a_huge_number_gets_a_caution(tmp_path, form, code):
    unreachable, as_given = both_readings(form(tmp_path, coded(code)))
    assert np.array_equal(unreachable, TRUTH)
    assert np.array_equal(as_given, np.where(CUT, code, MINUTES))


def test_a_frequent_code_just_above_the_distances_gets_a_caution(tmp_path):
    cells = np.where(CUT, 9999, MINUTES * 9900 / MINUTES.max())
    assert "no_route = [9999]" in caution(as_pairs(tmp_path, cells))
    assert "no_route = [120]" in caution(as_pairs(tmp_path, coded(120)))


@pytest.mark.parametrize(
    "cells",
    [
        MINUTES.round(),
        np.minimum(MINUTES, 45),
        np.where(np.arange(14)[:, None] == 3, MINUTES + 600, MINUTES),  # an island
        np.where(MINUTES < 6, 0, MINUTES),  # shared addresses
        (MINUTES > 30) * 1.0,
    ],
)
@pytest.mark.parametrize("form", FORMS)
def test_true_distances_get_none(tmp_path, form, cells):
    assert np.array_equal(read(form(tmp_path, cells)), cells)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("line", [np.s_[:, 4], np.s_[:, 1:3], np.s_[5]])
def test_a_place_with_zero_to_everyone_gets_a_caution(tmp_path, form, line):
    cut = np.zeros(MINUTES.shape, bool)
    cut[line] = True
    unreachable, as_given = both_readings(form(tmp_path, coded(0, cut)))
    assert np.array_equal(unreachable, np.where(cut, np.inf, MINUTES))
    assert np.array_equal(as_given, np.where(cut, 0, MINUTES))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("far", [MINUTES > 40, CUT])
def test_zeros_that_fill_the_gaps_of_a_table_get_a_caution(tmp_path, form, far):
    unreachable, as_given = both_readings(form(tmp_path, coded(0, far)))
    assert np.array_equal(unreachable, np.where(far, np.inf, MINUTES))
    assert np.array_equal(as_given, np.where(far, 0, MINUTES))


@pytest.mark.parametrize("form", [as_pairs, as_wide, as_npy])
def test_the_solver_and_verify_leave_out_what_has_no_route(tmp_path, client, form):
    cells, truth = coded(99999), TRUTH.copy()
    cells[:, 4], truth[:, 4] = 0, np.inf
    spec = form(tmp_path, cells, no_route=[99999], all_zero="unreachable")
    assert solved(spec, client).radius == best_radius(truth)
    assert "0 clients and 1 facility" in problem_of(spec).notes[0]
