"""Settings that the tracer cannot honour as they stand."""

import warnings

import numpy as np
import pytest

from tests.tracer.scenes import made_town, tracer_for


@pytest.mark.parametrize("given", [3, 100])
def test_more_than_two_diffractions_act_as_two_and_say_so(given):
    town = made_town()
    with warnings.catch_warnings(action="error"):
        two = tracer_for(town.solids, max_diffractions=2)
    with pytest.warns(UserWarning, match=f"max_diffractions = {given} acts as 2"):
        more = tracer_for(town.solids, max_diffractions=given)
    assert np.array_equal(*(each.field(town.tx, town.points[:20]).gain for each in (two, more)))
