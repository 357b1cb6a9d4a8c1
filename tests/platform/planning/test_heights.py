"""Other heights open no gap, bury no mast, and are drawn as they are said to be."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely

from quietcell.maps import read_map
from quietcell.planning import heights
from quietcell.services.preparing import prepare_run
from quietcell_analytics.fields import Band
from tests.platform.maps.made_maps import Town
from tests.platform.market import market, write_map


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    """A solid whose height comes from its storeys."""
    solids = read_map(write_map(tmp_path_factory.mktemp("town"))).solids
    return next(solid for solid in solids if solid.height_is_estimated)


@pytest.mark.parametrize("seed", range(30))
def test_a_stack_of_parts_stays_closed(block, seed):
    rng = np.random.default_rng(seed)
    levels_m = np.cumsum([0, *rng.uniform(2.6, 15, 4)]).tolist()
    stack = [
        replace(
            block,
            min_height_m=base_m,
            height_m=top_m,
            height_source=str(rng.choice(["levels", "levels", "survey"])),
        )
        for base_m, top_m in pairwise(levels_m)
    ]
    shifts = [lambda _, z_m: z_m - 3, lambda _, z_m: z_m + 3, *heights.plausible_shifts(4)]
    for shift in shifts:
        parts, reached_m = heights.reshape(stack, shift), 0.0
        for before, part in zip(stack, parts, strict=True):
            assert part.min_height_m <= reached_m and part.min_height_m < part.height_m
            assert before.height_is_estimated or part.height_m == before.height_m
            reached_m = max(reached_m, part.height_m)


def test_an_arcade_keeps_its_headroom(block):
    (arcade,) = heights.reshape([replace(block, min_height_m=4)], lambda _, z_m: z_m - 3)
    assert (arcade.min_height_m > 2, arcade.height_m) == (True, block.height_m - 3)


def test_draws_have_the_stated_error_and_no_bias(block):
    town = [replace(block, building_id=f"way/{number}") for number in range(300)]
    drawn_m = [[shift(s, s.height_m) for s in town] for shift in heights.plausible_shifts(6)]
    errors = np.log(np.array(drawn_m) / block.height_m)
    assert errors.mean(axis=0) == pytest.approx(0, abs=1e-3)
    assert errors.std() == pytest.approx(heights.sigma_m(block) / block.height_m, rel=0.05)
    assert errors.mean(axis=1).std() == pytest.approx(heights.COMMON_BIAS, rel=0.15)


@pytest.mark.parametrize("preset", ["paper", "planning"])
def test_higher_roofs_do_not_bury_an_interferer(tmp_path, preset):
    town = Town()
    town.box(-8, -8, 16, "building=yes|height=12")
    town.box(-130, -10, 20, "building=yes|building:levels=6")
    town.write(tmp_path / "town.osm")
    roof_m = max(solid.height_m for solid in read_map(tmp_path / "town.osm").solids)
    interferer = {"offset_m": [-110.5, 0], "height_m": roof_m + 1}
    scenario = market(tmp_path, preset=preset, interferers=[interferer])
    study = prepare_run(scenario, folder=tmp_path, store=False).task.study
    (other,), points_m = study.network.neighbours, study.grid.points_m[::40]
    usual, higher = (
        np.median(study.reshaped(by_m)[0](Band(3500)).field(other.mast, points_m).gain_db)
        for by_m in (0, 3)
    )
    assert math.isfinite(usual) and higher == pytest.approx(usual, abs=1.5)


def test_one_scene_for_all_masts_gives_what_a_scene_for_each_gives(tmp_path):
    far = [{"offset_m": offset_m, "height_m": 8} for offset_m in ([-190, -190], [290, 290])]
    scenario = market(tmp_path, preset="planning", interferers=far, tracer={"margin_m": 50})
    study = prepare_run(scenario, folder=tmp_path, store=False).task.study
    (sources, solids), points_m = study.reshaped(0), study.grid.points_m[::20]
    assert shapely.union_all([solid.footprint for solid in solids]).length > 3 * 40 + 64 + 68
    for other in study.network.neighbours:
        shared, own = (s(Band(3500)).field(other.mast, points_m) for s in (sources, study.sources))
        assert shared.gain_db == pytest.approx(own.gain_db, abs=0.3)
