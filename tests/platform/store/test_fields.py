"""The cache, in front of a made-up tracer whose values tell which point they belong to."""

import numpy as np
import pytest

from quietcell.model.fields import FieldMap
from quietcell.services.field_cache import StoredFieldCache
from quietcell_tracer import Field


def field_map(key):
    return FieldMap(key=key, epsg=1, x_m=0, y_m=0, height_m=1, frequency_mhz=1, tracer_version=1)


def made_field(points_m, offset):
    value = points_m @ [1 / 3, 1 / 7, 1 / 11] + offset
    return Field(value, value * 1e-300, value > 0, value > 1, value < -1)


@pytest.mark.parametrize("remembered", [10**6, 25])
def test_each_point_is_traced_once_and_comes_back_exactly(market_run, monkeypatch, remembered):
    monkeypatch.setattr("quietcell.planning.cache._REMEMBERED_VALUES", remembered)
    monkeypatch.setattr("quietcell.planning.cache._BATCH_POINTS", 7)
    random, traced = np.random.default_rng(0), []
    # Doubles that end in zero bytes, both zeros, and neighbours in the last bit.
    coordinates = [0.0, -0.0, 2.0, -2.0, 1.5, np.nextafter(1.5, 2)]
    for _ in range(4):
        cache = StoredFieldCache(market_run.run_id)
        for _ in range(10):
            number = int(random.integers(3))
            points_m = random.choice(coordinates, (random.integers(30), 3))

            def trace(missing_m, number=number):
                traced.extend((number, *point) for point in missing_m.tolist())
                return made_field(missing_m, number)

            found = cache.field(field_map(f"map {number}"), points_m, trace)
            for name, expected in vars(made_field(points_m, number)).items():
                assert getattr(found, name) == pytest.approx(expected, rel=1e-15, abs=1e-15)
        cache.flush()
    assert len(traced) == len(set(traced)) > 200
