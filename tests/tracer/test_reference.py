"""Against Sionna RT's results on a real street plan."""

import numpy as np
import pytest

from quietcell.readers.points import read_points
from quietcell.readers.solids import read_solids
from quietcell_tracer import Scene, Tracer, TraceSettings
from tests.shared_data import shared_file

TX = (5, 18, 30)


def reference(name):
    return shared_file(f"reference/helsinki-blocks/{name}.csv")


@pytest.fixture(scope="module")
def scene():
    return Scene(read_solids(reference("buildings")))


def test_the_specular_paths_are_found(scene):
    theirs = np.genfromtxt(reference("specular_paths"), delimiter=",", skip_header=1)
    theirs = theirs[theirs[:, 3] > -125]
    tracer = Tracer(scene, TraceSettings(max_diffractions=0))
    paths = tracer.paths(TX, read_points(reference("receivers"))[1])
    ours = np.array([(p.point, p.reflections, p.length_m, p.gain_db) for p in paths])
    found = [(np.abs(ours - row) <= (0, 0, 0.01, 0.1)).all(axis=1).any() for row in theirs]
    assert np.mean(found) >= 0.99


@pytest.mark.parametrize(("column", "interactions"), [("one_interaction_db", 1), ("mixed_db", 5)])
def test_the_totals_agree(scene, column, interactions):
    theirs_db = np.genfromtxt(reference("totals"), delimiter=",", names=True)[column]
    tracer = Tracer(scene, TraceSettings(max_diffractions=1, max_interactions=interactions))
    ours_db = tracer.field(TX, read_points(reference("receivers"))[1]).gain_db
    apart_db = np.abs(ours_db - theirs_db)[np.isfinite(theirs_db)]
    assert np.median(apart_db) <= 0.3
    assert np.mean(apart_db <= 2) >= 0.9
