import numpy as np
import pytest
import shapely

from quietcell.maps.features import Feature
from quietcell.maps.heights import estimate_heights, weighted_median
from tests.platform.maps.made_maps import Town, over


def row_of_houses(tags):
    town = Town()
    for index in range(12):
        town.box(25 * index, 0, 20, tags)
    return town


def test_a_gap_in_a_row_takes_the_height_of_the_row_but_a_shed_and_a_far_house_do_not(tmp_path):
    town = row_of_houses("building=yes|height=24")
    gap = town.box(100, 25, 20, "building=yes")
    town.box(130, 25, 20, "building=garage")
    town.box(160, 25, 4, "building=yes")
    town.box(2000, 0, 20, "building=house")
    city = town.read(tmp_path)
    found = [over(city, x, y)[0][1] for x, y in ((102, 27), (132, 27), (162, 27), (2002, 2))]
    assert found == [24, 3, 3, 7.5]
    assert city.solids_of(f"way/{gap}")[0].height_source == "neighbours"
    assert city.estimated_height_share == 4 / 16


def test_towers_do_not_make_towers_of_their_neighbours(tmp_path):
    town = row_of_houses("building=yes|height=200")
    town.box(100, 25, 20, "building=yes")
    assert over(town.read(tmp_path), 102, 27) == [(0, 40)]


def test_the_storey_height_is_learnt_from_the_map(tmp_path):
    town = row_of_houses("building=yes|height=22|roof:height=2|building:levels=5")
    town.box(0, 50, 20, "building=yes|building:levels=2")
    assert over(town.read(tmp_path), 5, 55) == [(0, 8)]


def test_a_default_height_replaces_only_the_estimates(tmp_path):
    town = row_of_houses("building=yes|height=24")
    town.box(100, 25, 20, "building=yes")
    city = town.read(tmp_path, default_height_m=12)
    assert (over(city, 102, 27), over(city, 2, 2)) == ([(0, 12)], [(0, 24)])


def test_an_estimate_never_sees_the_height_that_it_estimates():
    random = np.random.default_rng(1)
    places = random.uniform(0, 300, (20, 2))
    houses = [Feature("", {"building": "yes"}, shapely.Point(xy).buffer(9)) for xy in places]
    known_m = random.uniform(5, 35, 20)
    together = estimate_heights(houses, known_m)
    for index in range(20):
        hidden_m = np.where(np.arange(20) == index, np.nan, known_m)
        assert estimate_heights(houses, hidden_m)[index] == together[index]


def test_the_weighted_median_has_the_least_weighted_error():
    values, weights = np.random.default_rng(2).random((2, 30, 9))
    errors = (np.abs(values[:, :, None] - values[:, None]) * weights[:, None]).sum(axis=2)
    best = values[np.arange(30), errors.argmin(axis=1)]
    assert weighted_median(values, weights) == pytest.approx(best)
