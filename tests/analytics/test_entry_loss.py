"""ITU-R P.2109 against published values."""

import numpy as np
import pytest

from quietcell_analytics.entry_loss import entry_loss_db
from quietcell_tracer import InputError


@pytest.mark.parametrize(
    ("frequency_mhz", "elevation_deg", "probability", "losses_db"),
    [
        (28_000, 0, 0.01, (2.769, 9.369)),
        (2000, 45, 0.1, (11.251, 20.566)),
        (2000, -45, 0.1, (11.251, 20.566)),
        (3500, 0, 0.5, (15.72, 30.89)),
    ],
)
def test_published_losses(frequency_mhz, elevation_deg, probability, losses_db):
    found_db = [
        entry_loss_db(
            frequency_mhz, building_type=kind, elevation_deg=elevation_deg, probability=probability
        )
        for kind in ("traditional", "efficient")
    ]

    assert found_db == pytest.approx(losses_db, abs=0.005)


def test_a_steeper_path_loses_more():
    assert (np.diff(entry_loss_db(900, elevation_deg=np.arange(90))) > 0).all()


@pytest.mark.parametrize(
    ("frequency_mhz", "options", "cause"),
    [
        (50, {}, "between 80 and"),
        (900, {"building_type": "tent"}, "traditional or efficient"),
        (900, {"probability": 1}, "probability"),
    ],
)
def test_what_the_recommendation_does_not_cover_is_refused(frequency_mhz, options, cause):
    with pytest.raises(InputError, match=cause):
        entry_loss_db(frequency_mhz, **options)
