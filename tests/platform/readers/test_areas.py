import json

import geopandas
import pytest
import shapely
from hypothesis import given

import quietcell
from quietcell import InputError
from quietcell.readers.areas import read_area
from tests.platform.readers.seeded import damaged, edits, seeded

CORNERS = [(24.94, 60.17), (24.945, 60.17), (24.945, 60.172), (24.942, 60.173)]
AREA = shapely.Polygon(CORNERS)
TEXTS = {
    "area.geojson": json.dumps({"type": "Feature", "geometry": AREA.__geo_interface__}),
    "area.wkt": AREA.wkt,
    "area.csv": "lon;lat\n" + "".join(f"{x};{y}\n".replace(".", ",") for x, y in CORNERS),
    "area.kml": '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon><outerBoundaryIs>'
    f"<LinearRing><coordinates>{' '.join(f'{x},{y},0' for x, y in AREA.exterior.coords)}"
    "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>",
}


def is_the_area(rings):
    return len(rings) == 1 and shapely.Polygon(rings[0]).hausdorff_distance(AREA) < 1e-8


@pytest.mark.parametrize("name", TEXTS)
def test_a_scenario_takes_in_the_file_beside_it(tmp_path, name):
    (tmp_path / name).write_text(TEXTS[name], encoding="utf-8-sig")
    path = tmp_path / "study.toml"
    path.write_text(f'city = "helsinki"\nsite.building = "any"\narea.polygon = "{name}"\n')
    scenario = quietcell.read_scenario(path)
    assert is_the_area([scenario.area.polygon])
    path.write_text(scenario.to_toml())
    assert quietcell.read_scenario(path) == scenario


@pytest.mark.parametrize("name", ["area.gpkg", "area.shp", "area.geojson"])
def test_a_gis_file_in_a_national_grid(tmp_path, name):
    geopandas.GeoSeries([AREA], crs=4326).to_crs(3067).to_file(tmp_path / name)
    assert is_the_area(read_area(tmp_path / name))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "Point", "coordinates": [24, 60]}', "no polygon"),
        ("POLYGON ((24 60, 25 61, 25 60, 24 61, 24 60))", "crosses itself"),
        ("<kml><Polygon>", "damaged"),
    ],
)
def test_refusals(tmp_path, text, message):
    (path := tmp_path / "area.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_area(path)


@pytest.mark.parametrize("name", TEXTS)
@seeded
@given(changes=edits())
def test_a_damaged_file_gives_rings_or_a_clear_error(tmp_path, name, changes):
    (path := tmp_path / name).write_bytes(damaged(TEXTS[name].encode(), changes))
    try:
        assert all(len(corner) == 2 for ring in read_area(path) for corner in ring)
    except InputError as error:
        assert name in str(error)
