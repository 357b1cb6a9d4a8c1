import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell_analytics.fields import Mast
from quietcell_analytics.network import (
    Background,
    Load,
    Neighbour,
    Network,
    Reception,
    least_eirp_dbm,
    needed_eirp_dbm,
    spare_cells,
    step_up_dbm,
)
from quietcell_tracer import Field, InputError

MAST = Mast(0, 0, 30)


def unit(gain, e_squared=1e-3):
    gain = np.atleast_1d(np.asarray(gain, float))
    no = np.zeros(len(gain), bool)
    return Field(gain, np.full(len(gain), e_squared), no, no, no)


def reception(network, serving, neighbours=(), eirp_dbm=60):
    background = Background.of(network, neighbours, len(serving.gain))
    return Reception.of(network, serving, background, eirp_dbm=eirp_dbm)


def test_the_link_budget_matches_a_sum_in_decibels():
    # Signal: 60 - 10.809 (8.3%) - 0.458 (CSI) - 100 = -51.267 dBm.
    # Interferer: 68.010 - 7.878 (16.3%) - 13.468 (side lobes) - 130 = -83.336, with noise -83.050.
    got = reception(Network(neighbours=(Neighbour(mast=MAST),)), unit(1e-10), [unit(1e-13, 1e-5)])
    assert got.sinr_db[0] == pytest.approx(31.783, abs=2e-3)
    assert got.e_v_per_m[0] ** 2 == pytest.approx(163 * 1e-3 + 46.39 * 1e-5, rel=1e-5)


@pytest.mark.parametrize(("share", "unwanted_dbm"), [(None, -95), (0.5, -63.008)])
def test_a_site_on_another_frequency_exposes_and_interferes_by_its_overlap(share, unwanted_dbm):
    site = Neighbour(
        mast=MAST, eirp_dbm=50, frequency_mhz=3450, beamformed=False, in_band_share=share
    )
    got = reception(Network(neighbours=(site,)), unit(1e-10), [unit(1e-11, 0.01)])
    assert got.sinr_db[0] == pytest.approx(-51.267 - unwanted_dbm, abs=2e-3)
    assert got.e_squared[3450][0] == pytest.approx(100 * 0.01)
    assert got.e_squared[3500][0] == pytest.approx(0.163)


def test_a_shadowing_margin_costs_as_much_eirp_and_leaves_the_sinr_alone():
    plain, careful = Network(), Network(shadowing_margin_db=8)
    gain, unwanted_w = np.array([1e-12]), np.array([1e-12])
    plain_dbm, careful_dbm = (needed_eirp_dbm(n, gain, unwanted_w)[0] for n in (plain, careful))
    assert careful_dbm - plain_dbm == pytest.approx(8)
    one, other = (reception(n, unit(1e-12), eirp_dbm=45) for n in (plain, careful))
    assert one.sinr_db == other.sinr_db
    assert (one.covered[0], other.covered[0]) == (True, False)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(1, 3000), st.floats(0.01, 1), st.integers(0, 1000))
def test_the_eirp_reaches_the_coverage_after_storage_and_is_the_least(cells, coverage, seed):
    network = Network(required_coverage=coverage)
    # Whole hundredths of a dB put the deciding cell right on a step.
    needed_dbm = np.random.default_rng(seed).uniform(20, 80, cells).round(2)
    unwanted_w = Background.of(network, (), cells).unwanted_w
    gain = 10 ** ((needed_eirp_dbm(network, np.ones(cells), unwanted_w) - needed_dbm) / 10)
    cells_dbm = needed_eirp_dbm(network, gain, unwanted_w)
    eirp_dbm = step_up_dbm(least_eirp_dbm(cells_dbm, spare_cells(cells, coverage)))

    stored = reception(network, unit(gain.astype(np.float32)), eirp_dbm=float(np.float32(eirp_dbm)))
    assert np.mean(stored.sinr_db.astype(np.float32) >= 5) >= coverage
    assert reception(network, unit(gain), eirp_dbm=eirp_dbm - 0.011).covered.mean() < coverage


@pytest.mark.parametrize(
    ("cells", "coverage", "spare"), [(100, 0.99, 1), (99, 0.99, 0), (100, 0.07, 93), (5, 1, 0)]
)
def test_spare_cells(cells, coverage, spare):
    assert spare_cells(cells, coverage) == spare


def test_a_subset_bounds_the_eirp_from_below():
    needed_dbm = np.random.default_rng(0).normal(60, 10, 1000)
    bounds = [least_eirp_dbm(needed_dbm[:size], 10) for size in (5, 11, 100, 1000)]
    assert bounds == sorted(bounds)
    assert (bounds[0], bounds[-1]) == (-math.inf, np.sort(needed_dbm)[-11])


def test_a_cell_with_no_path_needs_infinite_power_and_is_never_covered():
    assert needed_eirp_dbm(Network(), np.zeros(1), np.ones(1))[0] == math.inf
    assert not reception(Network(), unit(0)).covered[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Network(required_coverage=99),
        lambda: Network(csi_error=1),
        lambda: Network(side_lobe_ratio=math.nan),
        lambda: Load(min_users=50),
        lambda: Load(max_power_factor=16.3),
    ],
)
def test_values_out_of_range_are_refused(make):
    with pytest.raises(InputError):
        make()
