"""Expected coverage against closed forms and against drawing the errors."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from quietcell_analytics.location_probability import expected_coverage, least_rise_db, sinr_error
from quietcell_analytics.propagation.error import ModelError


def test_one_level_needs_the_margin_of_the_normal_quantile():
    rise_db = least_rise_db(np.full(5, -3.0), np.full(5, 8.0), 0.9)
    assert rise_db == pytest.approx(3 + 8 * NormalDist().inv_cdf(0.9), abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_least_rise_gives_just_the_coverage(seed):
    rng = np.random.default_rng(seed)
    margin_db, weights = rng.normal(0, rng.uniform(1, 60), 50), rng.uniform(0.1, 9, 50)
    sigma_db, coverage = 10 ** rng.uniform(-3, 1.3) * rng.uniform(1, 2, 50), rng.uniform(0.05, 1)
    rise_db = least_rise_db(margin_db, sigma_db, coverage, weights)
    below, above = (
        expected_coverage(margin_db + rise_db + step, sigma_db, weights) for step in (-1e-3, 1e-3)
    )
    assert below <= coverage <= above


def test_no_rise_covers_cells_that_nothing_reaches_or_every_cell_for_certain():
    margin_db, sigma_db = np.array([0, 0, 0, -math.inf]), np.full(4, 8.0)
    assert least_rise_db(margin_db, sigma_db, 0.8) == math.inf
    assert least_rise_db(margin_db, sigma_db, 0.375) == pytest.approx(0, abs=1e-4)
    assert least_rise_db(margin_db[:3], sigma_db[:3], 1) == math.inf


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
@pytest.mark.parametrize("powers_w", [(), (1e6,), (1,), (30, 30), (100, 10, 3, 1)], ids=str)
def test_the_error_of_the_sinr_is_that_of_drawing_every_link(powers_w, correlation):
    error = ModelError(sigma_db=8.5, correlation=correlation)
    shared, *own = np.random.default_rng(0).normal(0, 8.5, (2 + len(powers_w), 100_000))
    signal_db, *others_db = math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * np.array(
        own
    )
    unwanted_w = 1 + sum(w * 10 ** (db / 10) for w, db in zip(powers_w, others_db, strict=True))
    drawn_db = signal_db - 10 * np.log10(unwanted_w / (1 + sum(powers_w)))
    found = sinr_error([np.array([float(w)]) for w in powers_w], np.ones(1), error)
    assert found.loss_db[0] == pytest.approx(-drawn_db.mean(), abs=0.15)
    assert found.sigma_db[0] == pytest.approx(drawn_db.std(), abs=0.15)
