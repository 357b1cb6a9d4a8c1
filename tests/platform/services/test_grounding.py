"""Ground that is added to a stored city, held against an import with the same files."""

import pytest

import quietcell
from quietcell import InputError, MapSource
from quietcell.services.grounding import add_ground
from tests.platform.maps.ground.made_ground import geotiff, slope, within
from tests.platform.market import HALL, write_map

WIDE = {"bounds": (-300, -300, 300, 300), "pixel": (3, 3)}


def school(x, y):
    return 16 * within(x, y, -20, 16, 22, 8)


@pytest.fixture
def files(database, tmp_path):
    """Of the city "town", whose map file is gone."""
    path = write_map(tmp_path)
    quietcell.import_city(path, "town")
    path.unlink()
    heights = {
        "terrain": slope,
        "surface": lambda x, y: slope(x, y) + 0.4 + school(x, y),
        "building_heights": school,
        "canopy": lambda x, y: 12 * within(x, y, -60, -60, 20),
    }
    return {kind: geotiff(tmp_path / f"{kind}.tif", one, **WIDE) for kind, one in heights.items()}


@pytest.mark.parametrize(
    "kinds", [("terrain", "building_heights", "canopy"), ("canopy", "terrain", "surface")]
)
def test_one_kind_after_another_gives_what_one_import_gives(files, tmp_path, kinds):
    quietcell.correct_heights("town", {HALL: 14})
    for kind in kinds:
        add_ground("town", **{kind: files[kind]})
    source = MapSource(path=write_map(tmp_path), **{kind: files[kind] for kind in kinds})
    quietcell.import_city(source, "whole")
    quietcell.correct_heights("whole", {HALL: 14})
    assert quietcell.load_city("town").digest == quietcell.load_city("whole").digest
    assert not quietcell.reimport_city("town").is_new


def test_a_dry_run_stores_nothing(files):
    added = add_ground("town", building_heights=files["building_heights"], dry_run=True)
    assert "The heights of 1 of the 5 buildings" in added.notes[0]
    assert [s.height_m for s in added.city.solids if s.height_source == "survey"] == [16]
    assert [city.revision for city in quietcell.list_cities()] == [1]


def test_ground_that_would_have_changed_what_is_there_has_to_replace_it(files):
    add_ground("town", surface=files["surface"])
    with pytest.raises(InputError, match="has surface already, so terrain comes too late"):
        add_ground("town", terrain=files["terrain"])
    city = add_ground("town", terrain=files["terrain"], anew=True).city
    assert not any(solid.height_source == "survey" for solid in city.solids)
    quietcell.prune()
    with pytest.raises(InputError, match="import its map again"):
        add_ground("town", surface=files["surface"], anew=True)
