import pytest
import shapely

from quietcell_analytics.site import Site, roofs_of
from quietcell_tracer import InputError, Solid

PODIUM, TOWER = Solid(shapely.box(0, 0, 40, 20), 10), Solid(shapely.box(0, 0, 10, 20), 50)
ROOFS = roofs_of("way/1", [PODIUM, TOWER])


def test_a_higher_solid_takes_its_share_of_a_roof():
    assert [(roof.top_m, roof.outline.area) for roof in ROOFS] == [(10, 600), (50, 200)]
    assert [roof.outline.area for roof in roofs_of("way/1", [PODIUM], [TOWER, PODIUM])] == [600]


def test_a_building_with_no_open_roof_is_refused():
    with pytest.raises(InputError, match="way/1 has no open roof"):
        roofs_of("way/1", [PODIUM], [Solid(PODIUM.footprint, 30, base_m=10)])


def test_a_mast_above_the_roof_follows_the_part_beneath_it():
    site = Site(roofs=ROOFS, height_m=(5, 5), above_roof=True)
    assert (site.mast(5, 5).height_m, site.mast(30, 5).height_m) == (55, 15)
    assert site.settings_of(site.mast(5, 5)) == (5, 0, 0)


def test_a_mast_at_a_fixed_height_keeps_off_the_parts_above_it():
    assert Site(roofs=ROOFS, height_m=(30, 30)).region.bounds[0] > 10


def test_a_range_of_heights_never_puts_the_mast_inside_a_part():
    assert Site(roofs=ROOFS, height_m=(20, 60)).mast(5, 5).height_m > 50


def test_a_mast_below_its_roof_is_refused():
    with pytest.raises(InputError, match="below the roof of way/1, which is at 10 m"):
        Site(roofs=ROOFS, height_m=(10, 10))


def test_the_middle_of_a_ring_is_on_its_roof():
    ring = shapely.box(0, 0, 40, 40) - shapely.box(10, 12, 30, 32)
    mast = Site(roofs=roofs_of("way/1", [Solid(ring, 10)]), height_m=(20, 20)).middle()
    assert (mast.x_m, mast.y_m) == (20, 11.75)
