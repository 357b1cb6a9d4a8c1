from dataclasses import replace

import numpy as np
import pytest
import shapely

from quietcell_analytics.fields import Mast
from quietcell_analytics.propagation.error import ModelError
from quietcell_analytics.propagation.free_space import Links
from quietcell_analytics.propagation.streets import StreetModel, tracing_floor
from quietcell_tracer import Antenna, Scene, Solid, Terrain, Tracer, TraceSettings
from quietcell_tracer.antennas import three_gpp

MAST = Mast(0, 0, 30)


def db(ratio):
    return 10 * np.log10(ratio)


def links_to(*points_m, mast=MAST, terrain=None):
    return Links.between(mast, np.array(points_m, float), 3500, terrain)


def in_sight_db(model, links):
    """What the model makes of free space, against free space."""
    return db(model.gain(10 ** (links.free_space_db / 10), links)) - links.free_space_db


@pytest.fixture(scope="module")
def blocks():
    """A grid of streets, and points in them."""
    corners = np.arange(-110, 110, 45)
    solids = [
        Solid(shapely.box(x, y, x + 30, y + 30), 12 + (x + 2 * y) % 11)
        for x in corners
        for y in corners
    ]
    points_m = np.c_[np.random.default_rng(0).uniform(-100, 100, (160, 2)), np.full(160, 1.5)]
    scene = Scene(solids)
    return scene, points_m[~Tracer(scene).indoors(points_m)]


def test_the_mean_of_the_beamformed_draws_is_the_sum_of_powers(blocks):
    scene, points_m = blocks
    array, where = Antenna(rows=8, columns=8), MAST.position_m
    summed = Tracer(scene).field(where, points_m, array).gain
    # Another carrier turns the paths' phases, and changes little else.
    draws = [
        Tracer(scene, TraceSettings(frequency_mhz=mhz, combining="mrt"))
        .field(where, points_m, array)
        .gain
        for mhz in np.linspace(3300, 3700, 16)
    ]
    excess_db = db(np.mean(draws, axis=0) / summed)
    assert abs(np.median(excess_db)) < 0.5
    assert np.median(np.abs(excess_db)) < min(1, np.median(np.abs(db(draws[0] / summed))) / 2)


def test_the_floor_and_hard_pruning_do_not_show_through_the_model(blocks):
    scene, points_m = blocks
    links = links_to(*points_m)
    exact, quick = (
        StreetModel().field(
            Tracer(scene, TraceSettings(prune_db=prune_db, pruning="fast")).field(
                MAST.position_m, points_m, floor_gain=floor
            ),
            links,
        )
        for prune_db, floor in ((60, 0), (20, tracing_floor(links)))
    )
    assert np.abs(quick.gain_db - exact.gain_db).mean() < 0.1
    assert np.abs(quick.gain_db - exact.gain_db).max() < 1
    assert (quick.e_squared >= 0.999 * quick.gain * links.e_squared_per_gain).all()


def test_a_link_above_the_clutter_or_among_known_trees_keeps_its_rays():
    assert in_sight_db(StreetModel(), links_to((100, 0, 20))) == pytest.approx(0, abs=0.1)
    street = links_to((20, 0, 1.5), (400, 0, 1.5))
    assert in_sight_db(StreetModel(tree_cover=0), street) == pytest.approx(0, abs=0.3)
    near_db, far_db = in_sight_db(StreetModel(), street)
    assert far_db < near_db < 0
    assert near_db > -4


def test_a_point_that_no_ray_reaches_gets_about_the_urban_macro_level():
    links = links_to((100, 0, 1.5), (300, 0, 1.5))
    level_db = db(StreetModel(tree_cover=0).gain(np.zeros(2), links))
    assert level_db == pytest.approx([-103.3, -121.3], abs=0.1)  # TR 38.901, Table 7.4.1-1


def test_geometry_matters_and_more_so_the_better_it_is_known():
    def contrast_db(model, mast=MAST):
        links = links_to((200, 0, 1.5), mast=mast)
        lit, shaded = db(model.gain(10 ** ((links.free_space_db - [0, 20]) / 10), links))
        return lit - shaded

    guessed_db = contrast_db(StreetModel())
    assert guessed_db > 7
    assert contrast_db(StreetModel(knows_heights=True)) > guessed_db + 4
    assert contrast_db(StreetModel(), Mast(0, 0, 8)) > guessed_db + 4


@pytest.mark.parametrize("seed", range(3))
def test_any_draw_gives_a_matrix_of_finite_gains_that_rise_with_the_rays(seed):
    rng = np.random.default_rng(seed)
    links = Links(
        frequency_mhz=10 ** rng.uniform(2, 5),
        distance_m=10 ** rng.uniform(0, 4, (7, 50)),
        mast_height_m=rng.uniform(0.1, 60, (7, 1)),
        point_height_m=rng.uniform(0, 60, 50),
        pattern_db=rng.uniform(-60, 0, (7, 50)),
    )
    rays = 10 ** (links.free_space_db / 10) * rng.uniform(0, 1, (7, 50))
    for model in StreetModel(ray_weight=rng.uniform()).draws(9, seed):
        none, some, more = (model.gain(rays * factor, links) for factor in (0, 1, 2))
        assert ((none > 0) & (none <= some) & (some <= more) & np.isfinite(more)).all()
        assert (replace(model, tree_cover=0).gain(rays, links) >= rays * (1 - 1e-12)).all()


def test_draws_repeat_and_centre_on_the_model():
    model = StreetModel()
    assert model.draws(7, 3) == model.draws(7, 3) != model.draws(7, 4)
    assert (model.draws(0, 0), model.draws(1, 0)) == ([], [model])
    assert np.median([draw.ray_weight for draw in model.draws(7, 3)]) == model.ray_weight


def test_angular_spread_widens_a_gaussian_beam_as_variances_add():
    mast = Mast(0, 0, 1.5, Antenna(element=three_gpp()))
    links = links_to((0, 100, 1.5), (100, 100, 1.5), mast=mast)
    own = 65**2 / (2.4 * np.log(10))  # the variance, in square degrees, of 12·(angle / 65°)² dB
    expected = np.sqrt(own / (own + 26**2)) * np.exp(-0.5 * np.array([0, 45]) ** 2 / (own + 26**2))
    assert links.spread_pattern_db == pytest.approx(db(expected), abs=0.05)


def test_a_phone_up_a_hill_is_in_the_main_beam():
    mast = Mast(0, 0, 31.5, Antenna(element=three_gpp()))
    hill = Terrain((0, 0), 100, np.array([[10, 10], [40, 40]]))
    links = links_to((0, 100, 1.5), mast=mast, terrain=hill)
    assert (*links.distance_m, *links.pattern_db) == pytest.approx((100, 0))


def test_the_error_of_sinr_and_the_depth_agree_with_sampling():
    error, rng = ModelError(sigma_db=1, correlation=0.5), np.random.default_rng(0)
    shares = np.array([0.5, 0.3])
    own, *others = np.sqrt(0.5) * (rng.normal(size=50_000) + rng.normal(size=(3, 50_000)))
    sinr_db = own - db(0.2 + shares @ 10 ** (np.array(others) / 10))
    assert error.sinr_sigma_db(shares[:, None]) == pytest.approx(sinr_db.std(), rel=0.02)
    assert error.depth_db(np.full(3, -80.0)) == pytest.approx(1.645, abs=0.001)
