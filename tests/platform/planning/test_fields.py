"""One model in studies, SQL and validation, and its safe side for limits."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import quietcell
from quietcell.maps import read_map
from quietcell.model.city import Vegetation
from quietcell.model.rasters import TiledRaster
from quietcell.planning.cache import FieldCache
from quietcell.planning.fields import Fields
from quietcell_analytics.compliance import powers
from quietcell_analytics.fields import Band, Mast
from quietcell_analytics.propagation.free_space import Links
from quietcell_tracer import ELEMENTS, Antenna, Tracer
from tests.platform.maps.made_maps import ORIGIN_M, lonlat
from tests.platform.market import ON_THE_ROOF, evaluate, market
from tests.platform.services.drives import MAST_M, lattice, validate, write_drive, write_town

MAST = Mast(*np.add(MAST_M, (*ORIGIN_M, 0)))
BAND = Band(3500)
POINTS_M = np.array([(*np.add(xy, ORIGIN_M), z) for xy in lattice(40) for z in (1.5, 14)])
AREA_M = shapely.Point(ORIGIN_M).buffer(150, cap_style="square")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A block east of the mast, and a wood west of it."""
    wood = Vegetation("way/1", shapely.Point(np.add(ORIGIN_M, (-60, 0))).buffer(30), "wood", 20)
    return replace(read_map(write_town(tmp_path_factory.mktemp("town"))), vegetation=(wood,))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A place with far more clutter than the model assumes."""
    rows = [(x, y, -60 - 0.2 * np.hypot(x, y)) for x, y in lattice()]
    return validate(tmp_path_factory.mktemp("drive"), rows)


def fields(city, preset="planning", calibration=None, cache=None, **tracer):
    scenario = quietcell.Scenario(city="town", preset=preset, site={"near": (8, 49)}, tracer=tracer)
    cache = cache or FieldCache()
    return Fields(scenario, city, cache, area_m=AREA_M, roofs=(), calibration=calibration)


def e_squared(sources, points_m=POINTS_M):
    return sources(BAND).field(MAST, points_m).e_squared


@pytest.mark.parametrize("preset", ["paper", "planning"])
@pytest.mark.parametrize(
    "assumed",
    [{"vegetation": True}, {"tree_cover": 0.6}, {"scattering": 0.8}, {"calibration": True}],
    ids=lambda assumed: next(iter(assumed)),
)
def test_no_assumption_lowers_a_value_for_a_limit(town, measured, preset, assumed):
    if "calibration" in assumed:
        assumed = {"calibration": measured.calibration}
    nothing = {"vegetation": False, "tree_cover": 0}
    bare, assuming = (
        e_squared(fields(town, preset, **nothing)),
        fields(town, preset, **nothing | assumed),
    )
    assert (e_squared(assuming) < 0.98 * bare).any()
    assert (e_squared(assuming.for_limits) >= 0.995 * np.maximum(bare, e_squared(assuming))).all()


def test_other_constants_trace_nothing_again(town):
    cache = FieldCache()
    sources = fields(town, cache=cache)
    usual = e_squared(sources)
    drawn = e_squared(sources.with_model(sources.model.draws(2, 0)[0]))
    stated = e_squared(fields(town, cache=cache, ray_weight=0.9, tree_cover=0.1, diffuse_db=3))
    assert cache.points_traced == len(POINTS_M)
    assert not (np.allclose(drawn, usual) or np.allclose(stated, usual))


@pytest.mark.parametrize("preset", ["paper", "planning"])
def test_no_trees_are_assumed_where_they_were_surveyed(town, preset):
    corner_m = tuple(np.subtract(ORIGIN_M, 200))
    canopy = TiledRaster(origin_m=corner_m, spacing_m=4, rows=100, columns=100, tiles={}, digest="")
    surveyed = replace(town, canopy=canopy)
    assuming, none = (fields(surveyed, preset, vegetation=True, tree_cover=c) for c in (0.5, 0))
    assert np.array_equal(e_squared(assuming), e_squared(none))


def test_a_calibration_reshapes_the_planning_model_and_keeps_its_level(town, measured):
    city, streets_m = measured.city, measured.survey.points_m
    plain, calibrated = fields(city), fields(city, calibration=measured.calibration)
    before_db, after_db = (s(BAND).field(MAST, streets_m).gain_db for s in (plain, calibrated))
    assert after_db.mean() == pytest.approx(before_db.mean(), abs=0.2)
    levels_dbm = measured.survey.level_dbm
    assert np.std(levels_dbm - after_db) < np.std(levels_dbm - before_db) / 3
    above_m = POINTS_M[1::2]
    assert e_squared(calibrated, above_m) == pytest.approx(e_squared(plain, above_m), rel=0.02)


def test_a_calibration_without_a_level_means_the_same_under_either_model(measured):
    earlier, band = replace(measured.calibration, level_db=0.0), Band(3500, beamformed=False)
    paper, planning = (
        fields(measured.city, preset, earlier, tree_cover=0)(band).field(MAST, POINTS_M[::2])
        for preset in ("paper", "planning")
    )
    assert planning.gain_db == pytest.approx(paper.gain_db, abs=0.1)


def test_validate_judges_what_a_study_stores_and_sql_answers(database, tmp_path):
    scenario = market(tmp_path, interferers=[], preset="planning")
    scenario = quietcell.Scenario.from_dict(
        scenario.to_dict() | {"tracer": {}, "grid": {"spacing_m": 4}}
    )
    run = evaluate(scenario, eirp_dbm=30)
    places = [(x, y) for x in (-30, 30, 70) for y in (-26, 10, 30)]
    cells = [quietcell.exposure(*lonlat(*place), run_id=run.run_id) for place in places]
    centres_m = (np.add(places, ORIGIN_M) // 4 + 0.5) * 4
    per_gain = Links.between(MAST, POINTS_M, 3500).e_squared_per_gain
    rows = [
        (*xy, 10 * np.log10(cell.e_v_per_m**2 / per_gain / run.network.serving_w(30)))
        for xy, cell in zip(centres_m - ORIGIN_M, cells, strict=True)
    ]
    found = quietcell.validate(
        write_drive(tmp_path / "drive.csv", rows),
        scenario.city,
        tx=(*lonlat(*ON_THE_ROOF), run.result.height_m),
        frequency_mhz=3500,
    )
    # Exposure counts the cross-polar field too, which a phone does not receive.
    assert found.bins == len(places)
    assert found.rmse_db() < 0.3 and 0 <= found.offset_db < 0.3


def test_a_stored_calibration_serves_a_planning_study(database, tmp_path, measured):
    quietcell.save_calibration("drive", measured.calibration)
    scenario = market(tmp_path, preset="planning")
    plain, run = evaluate(scenario), evaluate(scenario.replace(calibration="drive"))
    assert quietcell.load_run(run.run_id).scenario.tracer.model == "streets"
    assert run.result.expected_coverage >= 0.99
    assert abs(run.result.eirp_dbm - plain.result.eirp_dbm) > 1


@pytest.mark.parametrize("preset", ["planning", "paper"])
def test_sectors_share_one_trace_and_add_up_as_if_each_had_its_own(town, preset, monkeypatch):
    def mast(*turns_deg):
        antenna = Antenna(element=ELEMENTS["3gpp"](), tilt_deg=6, sectors_deg=turns_deg)
        return replace(MAST, antenna=antenna)

    source, traced, arrivals = fields(town, preset).for_limits(BAND), [], Tracer.arrivals
    apart = sum(source.field(mast(turn), POINTS_M).e_squared for turn in (0, 120, 240))
    monkeypatch.setattr(
        Tracer, "arrivals", lambda *a, **k: traced.append(len(a[2])) or arrivals(*a, **k)
    )
    monkeypatch.delattr(Tracer, "field")
    monkeypatch.setattr(powers, "_SHARED_POINTS", 50)
    together = powers.sum_of_sectors(source, mast(0, 120, 240), POINTS_M)
    assert sum(traced) == len(POINTS_M) > 50
    assert together == pytest.approx(apart, rel=0.05)
