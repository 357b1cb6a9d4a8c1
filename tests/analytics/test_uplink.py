import numpy as np
import pytest

from quietcell_analytics.uplink import PowerControl, Uplink


def gain(*loss_db, mast_gain_dbi=20):
    """Received power over EIRP, for path losses that include the mast's antenna."""
    return 10 ** (-(np.array(loss_db) + mast_gain_dbi) / 10)


def test_the_open_loop_by_hand():
    # -80 dBm, 20 blocks of 180 kHz, and 0.8 of 100 dB.
    found = Uplink(control=PowerControl(), mast_gain_dbi=20).phone_power(gain(100))
    assert (found.mean_dbm, found.limited_share) == (pytest.approx(13.0103, abs=1e-4), 0)


def test_a_phone_without_a_path_sends_all_it_has_and_the_mean_is_of_watts():
    found = Uplink(control=PowerControl(), mast_gain_dbi=20).phone_power(gain(np.inf, 0))
    assert (found.mean_dbm, found.limited_share) == (pytest.approx(19.9897, abs=1e-4), 0.5)


def test_the_expected_values_are_those_of_drawn_errors():
    rng = np.random.default_rng(1)
    loss_db = rng.uniform(80, 120, 50)
    sent_dbm = -80 + 13.0103 + 0.8 * (loss_db + rng.normal(0, 8.5, (8000, 50)))
    found = Uplink(control=PowerControl(), mast_gain_dbi=20, sigma_db=8.5).phone_power(
        gain(*loss_db)
    )
    mean_mw = np.mean(10 ** (np.minimum(sent_dbm, 23) / 10))
    assert found.mean_dbm == pytest.approx(10 * np.log10(mean_mw), abs=0.03)
    assert found.limited_share == pytest.approx(np.mean(sent_dbm > 23), abs=0.003)
