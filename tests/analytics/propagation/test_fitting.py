from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from quietcell_analytics.propagation.fitting import Bins, fit, folds_of, held_out_dbm
from quietcell_analytics.propagation.kriging import MAX_KNOTS, krige


def made_bins(count=400, seed=1):
    """Pure noise of 6 dB around the prediction."""
    rng = np.random.default_rng(seed)
    xy_m = rng.uniform(-200, 200, (count, 2))
    gain_db, shadow_db = rng.uniform(-120, -80, count), rng.uniform(0, 30, count)
    level_dbm = gain_db + 15 + rng.normal(0, 6, count)
    return Bins(xy_m, np.hypot(*xy_m.T), gain_db, shadow_db, level_dbm)


def test_a_block_is_predicted_without_any_of_its_own_levels():
    bins = made_bins()
    folds = folds_of(bins.xy_m)
    block = (np.floor(bins.xy_m / 50) == (1, 1)).all(axis=1)
    spoilt = replace(bins, level_dbm=bins.level_dbm + 40 * block)
    before, after = held_out_dbm(bins, folds)[1], held_out_dbm(spoilt, folds)[1]
    assert block.sum() > 2
    assert (before[block] == after[block]).all()
    assert not np.allclose(before[~block], after[~block])


def test_noise_is_not_explained_away_and_a_right_map_stays_right():
    bins = made_bins()
    predicted_dbm = held_out_dbm(bins, folds_of(bins.xy_m))[1]
    noise_db = np.std(bins.level_dbm - bins.gain_db)
    assert np.std(bins.level_dbm - predicted_dbm) == pytest.approx(1.01 * noise_db, rel=0.02)
    place = fit(bins).environment
    assert place.shadow_factor == pytest.approx(1, abs=0.1)
    assert place.clutter_db_per_100_m < 1


def test_a_drive_without_shadows_leaves_them_as_traced():
    bins = made_bins()
    place = fit(replace(bins, shadow_db=np.zeros(len(bins.xy_m)))).environment
    assert place.shadow_factor == pytest.approx(1)


def test_kriging_comes_near_the_best_predictor_of_a_known_process():
    rng = np.random.default_rng(2)
    xy_m = rng.uniform(0, 500, (700, 2))
    covariance = 36 * np.exp(-cdist(xy_m, xy_m) / 40) + 4 * np.eye(700)
    values_db = np.linalg.cholesky(covariance) @ rng.normal(size=700)
    seen, new = slice(500), slice(500, None)
    best_db = covariance[new, seen] @ np.linalg.solve(covariance[seen, seen], values_db[seen])
    surface = krige(xy_m[seen], values_db[seen])
    assert 25 < surface.range_m < 65
    assert np.std(values_db[new] - surface.at(xy_m[new])) < 1.05 * np.std(values_db[new] - best_db)
    assert abs(surface.at(np.array([[3000.0, 0.0]]))[0]) < 1e-9


def test_a_long_drive_is_pooled():
    xy_m = np.random.default_rng(3).uniform(0, 3000, (20_000, 2))
    assert len(krige(xy_m, np.sin(xy_m[:, 0] / 300)).knots_m) <= MAX_KNOTS
