"""Paths that are traced once, and summed for many antennas."""

import pickle

import numpy as np
import pytest
import quietcell_tracer._native as native

from quietcell_tracer import ELEMENTS, Antenna, Scene, Tracer, TraceSettings
from quietcell_tracer.compute.devices import Cuda
from tests.tracer.fake_gpu import fake_cupy
from tests.tracer.scenes import made_town, tracer_for

PANELS = Antenna(
    element=ELEMENTS["3gpp"](), rows=4, columns=4, azimuth_deg=40, tilt_deg=8, sectors_deg=(0, 120)
)


@pytest.mark.parametrize("combining", ["power", "coherent", "mrt"])
def test_the_sum_has_the_bits_of_the_field(combining):
    town = made_town()
    points = np.r_[town.points[:30], [(-80, -80, 2)]]
    tracer = tracer_for(town.solids, combining=combining)
    summed = pickle.loads(pickle.dumps(tracer.arrivals(town.tx, points, PANELS))).field(PANELS)
    for name, values in vars(tracer.field(town.tx, points, PANELS)).items():
        assert np.array_equal(getattr(summed, name), values), name
    assert summed.indoors[-1] and summed.gain[-1] == 0


def test_another_antenna_needs_no_new_trace():
    town = made_town()
    tracer = tracer_for(town.solids, prune_db=np.inf, max_reflections=2)
    summed = tracer.arrivals(town.tx, town.points[:8]).field(PANELS)
    assert summed.gain == pytest.approx(tracer.field(town.tx, town.points[:8], PANELS).gain)


def test_one_tree_from_the_street_gives_the_gain_of_an_antenna_on_each_roof():
    town = made_town()
    tracer = tracer_for(town.solids, prune_db=40)
    roofs = [(*s.footprint.centroid.coords[0], s.top_m + 4) for s in town.solids[5:11]]
    back = tracer.arrivals(town.points[0], roofs).field(PANELS, reverse=True)
    forward_db = [tracer.field(roof, town.points[:1], PANELS).gain_db[0] for roof in roofs]
    assert back.gain_db == pytest.approx(forward_db, abs=0.3)


def test_the_arrays_describe_the_paths():
    town = made_town()
    tracer = tracer_for(town.solids)
    arrivals, paths = (f(town.tx, town.points[:10]) for f in (tracer.arrivals, tracer.paths))
    order = np.lexsort((-arrivals.gain, arrivals.point))
    assert arrivals.point.tolist() == [p.point for p in paths]
    assert arrivals.length_m[order] == pytest.approx([p.length_m for p in paths])
    assert 10 * np.log10(arrivals.gain[order]) == pytest.approx([p.gain_db for p in paths])
    for rays, end in ((arrivals.departure, "departure"), (arrivals.arrival, "arrival")):
        elevations_deg = [getattr(p, f"{end}_elevation_deg") for p in paths]
        assert np.degrees(np.arcsin(rays[order, 2])) == pytest.approx(elevations_deg, abs=1e-2)
    assert np.bincount(arrivals.point, arrivals.e_squared) == pytest.approx(
        arrivals.field().e_squared
    )
    assert len(tracer.arrivals(town.tx, []).field().gain) == 0


def test_a_gpu_hands_over_the_same_arrivals():
    town = made_town()
    ours, theirs = (
        Tracer(Scene(town.solids), TraceSettings(), backend=each).arrivals(town.tx, town.points)
        for each in (Cuda(fake_cupy(native)), "cpu")
    )
    assert np.array_equal(ours.gain, theirs.gain)
