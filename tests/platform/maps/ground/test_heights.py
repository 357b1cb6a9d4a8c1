"""Buildings and trees from made-up surveys whose truth is known, and from real ones."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from quietcell import InputError
from quietcell.maps import Vegetation, read_map
from tests.platform.maps.ground.made_ground import (
    box,
    cloud,
    geotiff,
    ground,
    house,
    slope,
    town,
    within,
)
from tests.platform.maps.made_maps import ORIGIN_M, over, reasons
from tests.shared_data import shared_file

HOUSE = house("a", 0, 0, 20, 12)
FINE = {"pixel": (0.5, 0.5), "bounds": (-40, -40, 60, 50)}


def level(x, y):
    return 300.25 + 0 * x


def crown(x, y, at=(0, 0), radius=7, top=20):
    share = 1 - (np.hypot(x - at[0], y - at[1]) / radius) ** 2
    return np.where(share > 0, top - 5 + 5 * np.sqrt(share.clip(0)), 0)


def rough(x):
    return np.random.default_rng(0).uniform(0.7, 1, x.shape)


def surveyed(tmp_path, objects, *solids, grid=FINE):
    surface = geotiff(tmp_path / "s.tif", lambda x, y: level(x, y) + objects(x, y), **grid)
    return town(*solids or [HOUSE], terrain=geotiff(tmp_path / "t.tif", level), surface=surface)


def roof(x, y, height_m=11.0):
    return height_m * within(x, y, 0, 0, 20, 12)


@pytest.mark.parametrize("pixel_m", [0.5, 1, 2])
@pytest.mark.parametrize(
    "objects",
    [
        roof,
        lambda x, y: roof(x, y) + 5 * within(x, y, 8, 4, 2),
        lambda x, y: np.maximum(roof(x, y), crown(x, y, (2, 3), 8)),
        lambda x, y: np.maximum(roof(x, y), crown(x, y, (2, 3), 8) * rough(x)),
        lambda x, y: np.maximum(roof(x, y), 18 * within(x, y, -6, -6, 14)),
        lambda x, y: roof(x - 1, y + 1) + 30 * within(x, y, -19, -1, 20),
    ],
    ids=["plain", "chimney", "round tree", "rough tree", "flat tree", "shifted beside a tower"],
)
def test_what_is_not_the_roof_does_not_count(tmp_path, objects, pixel_m):
    (solid,) = surveyed(tmp_path, objects, grid=FINE | {"pixel": (pixel_m,) * 2}).solids
    assert solid.height_m == pytest.approx(11, abs=0.2) and solid.footprint == HOUSE.footprint
    assert solid.height_source == "survey" and not solid.height_is_estimated


def test_a_steep_pitch_is_no_step(tmp_path):
    (solid,) = surveyed(tmp_path, lambda x, y: roof(x, y, 14 - 1.3 * np.abs(y - 6))).solids
    assert solid.height_m == pytest.approx(13.4, abs=0.4)


@pytest.mark.parametrize("seed", range(4))
def test_a_roof_that_steps_is_split_where_it_does_and_loses_no_ground(tmp_path, seed):
    rng = np.random.default_rng(seed)
    step_x, low_m, rise_m, lean = rng.uniform((6, 4, 3.5, -0.4), (14, 20, 30, 0.4))

    def stepped(x, y):
        heights_m = low_m + rise_m * (x > step_x + lean * (y - 6)) + rng.normal(0, 0.1, x.shape)
        return roof(x, y, heights_m)

    city = surveyed(tmp_path, stepped)
    low, high = sorted(city.solids, key=lambda solid: solid.height_m)
    assert (low.height_m, high.height_m) == pytest.approx((low_m, low_m + rise_m), abs=0.3)
    assert (low.footprint.area, high.footprint.area) == pytest.approx(
        (12 * step_x, 240 - 12 * step_x), abs=8
    )
    assert (low.footprint | high.footprint).area == pytest.approx(240, abs=0.05)
    assert city.solids_of("a") == city.solids and city.building_count == 1


def test_a_building_that_is_not_shown_keeps_its_height_and_is_listed(tmp_path):
    others = house("new", 30, 0, 10), house("wooded", -25, 20, 8), house("far", 70, 70, 8)
    city = surveyed(
        tmp_path, lambda x, y: roof(x, y) + crown(x, y, (-21, 24), 9) * rough(x), HOUSE, *others
    )
    assert [(s.height_m, s.height_source) for s in city.solids[1:]] == [(9, "default")] * 3
    listed = reasons(city.repaired)
    assert "not show" in listed["new"] and "trees" in listed["wooded"] and "beyond" in listed["far"]


def test_parts_are_measured_where_they_show(tmp_path):
    tower = replace(house("tower", 0, 0, 8, 12, height_m=20.0), building_id="a", min_height_m=9.0)
    city = surveyed(tmp_path, lambda x, y: roof(x, y, 11 + 19 * (x < 8)), HOUSE, tower)
    assert over(city, 4, 4) == [(0, 11), (9, 30)]


def test_a_wing_below_its_buildings_level_keeps_its_roof(tmp_path):
    def steep(x, y):
        return 300.25 + 0.5 * x

    def surface(x, y):
        return np.where(roof(x, y), np.where(x < 6, 305.5, 320), steep(x, y))

    files = geotiff(tmp_path / "t.tif", steep), geotiff(tmp_path / "s.tif", surface, **FINE)
    solids = town(HOUSE, terrain=files[0], surface=files[1]).solids
    assert sorted(s.ground_m + s.height_m for s in solids) == pytest.approx([305.5, 320], abs=0.1)


def test_a_surface_alone_gives_the_ground_too(tmp_path):
    def surface(x, y):
        return np.where(roof(x, y), slope(10, 6) + 11, slope(x, y) + crown(x, y, (-15, 20)))

    city = town(HOUSE, surface=geotiff(tmp_path / "s.tif", surface, **FINE))
    x, y = np.array([(10, 6), (-15, 20), (40, -20)]).T
    assert ground(city, x, y) == pytest.approx(slope(x, y), abs=0.1)
    assert city.solids[0].height_m == pytest.approx(11, abs=0.1)


@pytest.mark.parametrize(
    "heights",
    [roof, lambda x, y: roof(x, y, 11 + slope(10, 6) - slope(x, y))],
    ids=["one", "level"],
)
def test_heights_above_a_slope_count_from_the_buildings_level(tmp_path, heights):
    files = geotiff(tmp_path / "t.tif", slope), geotiff(tmp_path / "h.tif", heights)
    assert town(HOUSE, terrain=files[0], building_heights=files[1]).solids[0].height_m == 11


def test_rasters_of_the_wrong_kind_are_refused(tmp_path):
    above_sea = geotiff(tmp_path / "s.tif", lambda x, y: level(x, y) + roof(x, y))
    with pytest.raises(InputError, match="--surface"):
        town(HOUSE, building_heights=above_sea)
    with pytest.raises(InputError, match="not above the sea"):
        town(HOUSE, canopy=above_sea)
    with pytest.raises(InputError, match="datum"):
        town(HOUSE, surface=above_sea, terrain=geotiff(tmp_path / "t.tif", lambda x, y: 252.5))
    with pytest.raises(InputError, match="too coarse"):
        town(HOUSE, surface=geotiff(tmp_path / "c.tif", level, pixel=(25, 25)))


def canopy_at(city, x, y):
    x, y = ORIGIN_M[0] + x, ORIGIN_M[1] + y
    return city.canopy_in((x, y, x, y)).heights_m.max()


def test_surveyed_trees_replace_the_mapped_ones_where_they_are_known(tmp_path):
    mapped = tuple(Vegetation(f"{x}", box(x, 30, 5), "tree", 10) for x in (-30, 300))
    path = geotiff(tmp_path / "c.tif", lambda x, y: np.where(x < 30, 14, -9999))
    city = town(HOUSE, vegetation=mapped, canopy=path)
    assert [canopy_at(city, *at) for at in ((-20, 0), (10, 6), (50, 0))] == [14, 0, 0]
    assert city.vegetation == mapped[1:]
    assert city.knows_trees(box(0, 0, 90)) and not city.knows_trees(box(90, 0, 90))


@pytest.mark.parametrize("is_classified", [True, False])
def test_a_cloud_gives_ground_roofs_and_trees(tmp_path, is_classified):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-30, 50, (2, 60_000))
    is_roof = roof(x, y) > 0
    is_leaf = (crown(x, y, (-2, 6), 8) > 0) & (rng.random(len(x)) < 0.5)
    z = np.select(
        [is_leaf, is_roof], [slope(x, y) + crown(x, y, (-2, 6), 8), slope(10, 6) + 11], slope(x, y)
    )
    kind = np.select([is_leaf, is_roof], [5, 6], 2) if is_classified else np.ones(len(x), int)
    z[:20], kind[:20] = np.repeat([100, 700], 10), 7
    tiles = [
        cloud(tmp_path / name, x[half], y[half], z[half], kind[half], is_first_of_two=is_leaf[half])
        for name, half in (("west.laz", x < 9), ("east.las", x >= 9))
    ]
    city = town(HOUSE, surface=tiles)
    assert [s.height_m for s in city.solids] == pytest.approx([11], abs=0.2)
    assert ground(city, [10, -5, 40], 6) == pytest.approx(
        slope(np.array([10, -5, 40]), 6), abs=0.25
    )
    assert canopy_at(city, -4, 6) == pytest.approx(20, abs=0.5) and canopy_at(city, 30, 30) == 0


def test_delft_agrees_with_the_points_on_each_roof():
    import laspy

    tiles = [shared_file(f"ground/delft/ahn3_cropped_{n}.laz") for n in (1, 2)]
    city = read_map(
        shared_file("ground/delft/footprints.gpkg"), surface=tiles, ground_crs="EPSG:28992"
    )
    from pyproj import Transformer

    roofs = np.vstack([(p := laspy.read(tile)).xyz[p.classification == 6] for tile in tiles])[::3]
    x, y = Transformer.from_crs(28992, city.epsg, always_xy=True).transform(*roofs[:, :2].T)
    errors_m = [
        solid.ground_m + solid.height_m - np.quantile(roofs[inside, 2], 0.9)
        for solid in city.solids
        if (inside := shapely.contains_xy(solid.footprint, x, y)).any()
    ]
    assert np.mean(np.abs(errors_m) < 1.5) > 0.9 and city.estimated_height_share < 0.03
