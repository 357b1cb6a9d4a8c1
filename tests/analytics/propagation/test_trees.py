import numpy as np
import pytest
import shapely

import quietcell
from quietcell_analytics.fields import Mast
from quietcell_analytics.propagation.trees import among_trees
from quietcell_tracer import Canopy, Field, Scene, Tracer, TraceSettings
from tests.platform.maps.made_maps import lonlat
from tests.platform.market import evaluate, market

MAST = Mast(0, 0, 25)


def field_of(gain, *, indoors=False):
    flags = np.zeros(1, bool)
    return Field(np.array([gain]), np.array([gain]), flags, flags, np.array([indoors]))


def wooded(traced, point_m, cover=0.3, mast=MAST):
    return among_trees(traced, mast, np.array([point_m], float), frequency_mhz=3500, cover=cover)


@pytest.mark.parametrize("mast_m", [25, 6, 1.5])
def test_full_cover_costs_a_ray_what_a_traced_wood_does(mast_m):
    point_m, mast = (60, 0, 1.5), Mast(0, 0, mast_m)
    settings = TraceSettings(max_reflections=0, max_diffractions=0)
    wood = Canopy(shapely.box(-100, -100, 100, 100), 10)
    clear, traced = (
        Tracer(Scene([], canopies=canopies), settings).field(mast.position_m, [point_m])
        for canopies in ([], [wood])
    )
    whole, diffuse = (wooded(field, point_m, 1, mast) for field in (clear, field_of(0.0)))
    assert 10 * np.log10(whole.gain - diffuse.gain) == pytest.approx(traced.gain_db, abs=0.5)


def test_far_into_a_wood_the_level_is_that_of_3gpp_without_line_of_sight():
    found = wooded(field_of(0.0), (1000, 0, 1.5), cover=1)
    assert found.gain_db == pytest.approx(-141.66, abs=0.02)
    # An isotropic antenna's aperture is λ²/4π, and the power density E²/120π.
    aperture_m2 = (0.299792458 / 3.5) ** 2 / (4 * np.pi)
    assert found.e_squared / (120 * np.pi) * aperture_m2 == pytest.approx(
        found.gain, rel=1e-6, abs=0
    )


def test_nothing_changes_without_trees_above_them_or_indoors():
    for point_m, cover in (((200, 0, 1.5), 0), ((200, 0, 12), 1), ((200, 0, 25), 1)):
        assert wooded(field_of(1e-9), point_m, cover).gain == 1e-9
    assert wooded(field_of(0.0, indoors=True), (200, 0, 1.5)).gain == 0


def test_a_scenario_takes_them_without_tracing_again(database, tmp_path):
    plain, leafy = (
        evaluate(market(tmp_path, interferers=[], tracer={"tree_cover": cover}), eirp_dbm=50)
        for cover in (0, 1)
    )
    assert leafy.result.points_traced == 0
    assert leafy.result.mean_exposure_v_per_m != plain.result.mean_exposure_v_per_m
    # In sight of the mast, 96 m away: 53 m of wood at 0.47 dB/m, which levels off towards 42 dB.
    before, after = (
        quietcell.exposure(*lonlat(-70, -60), run_id=run.run_id).e_dbuv_per_m
        for run in (plain, leafy)
    )
    rays_db, diffuse_db = -18.8, -18.6 - 0.5  # the ground adds about 0.5 dB to the clear value
    expected_db = 10 * np.log10(10 ** (rays_db / 10) + 10 ** (diffuse_db / 10))
    assert after - before == pytest.approx(expected_db, abs=0.7)
