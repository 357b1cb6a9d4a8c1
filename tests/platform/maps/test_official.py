import json
import zipfile

import geopandas
import pytest
import shapely

from quietcell.maps import read_map
from quietcell.model.city import OSM_CREDIT
from quietcell_tracer import InputError
from tests.platform.maps.made_maps import PROJECTION, at, lonlat, over, reasons


def square(x, y, width):
    return shapely.box(*at(x, y).coords[0], *at(x + width, y + width).coords[0])


def model(crs=PROJECTION.epsg, **columns):
    shapes = [square(0, 0, 30).difference(square(10, 10, 10)), square(50, 0, 20)]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=PROJECTION.epsg).to_crs(crs)


def saved(frame, path, **options):
    frame.to_file(path, **options)
    return path


def tops(city):
    return [top for x in (5, 60) for _, top in over(city, x, 5)]


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "fgb"])
@pytest.mark.parametrize("crs", [4326, 25832, 3857, 31467, 3035])
def test_any_format_in_any_system(tmp_path, suffix, crs):
    path = saved(model(crs, H_DACH=[12.5, 30], OTHER=[1, 2]), tmp_path / f"model.{suffix}")
    city = read_map(path, height_column="h_dach")
    assert (city.epsg, tops(city), over(city, 15, 15)) == (32632, [12.5, 30], [])
    assert city.near(at(60, 5)).solids[0].footprint.hausdorff_distance(square(50, 0, 20)) < 0.02
    assert "all open ground counts as pedestrian" in city.notes[-1]
    assert city.credit == f"Buildings from model.{suffix}"


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"measuredHeight": [10, 20]}, {}, [10, 20]),
        ({"Height_ft": [10, 100]}, {}, [3.048, 30.48]),
        ({"h": [10, 100]}, {"height_column": "h", "height_unit": "ft"}, [3.048, 30.48]),
        ({"HÖHE": ["12,5", "40 ft"]}, {}, [12.5, 12.192]),
        ({"height": [1, 1], "h": [10, None], "floors": [1, 2]}, {"height_column": "h"}, [10, 6.6]),
        ({"height": [10, -9999], "floors": [1, 2]}, {}, [10, 6.6]),
    ],
)
def test_height_columns(tmp_path, columns, options, expected):
    assert tops(read_map(saved(model(**columns), tmp_path / "m.gpkg"), **options)) == expected


def test_a_missing_or_ambiguous_column_is_named(tmp_path):
    path = saved(model(height=[1, 2], height_m=[3, 4]), tmp_path / "a.gpkg")
    with pytest.raises(InputError, match="--height-column: 'height', 'height_m'"):
        read_map(path)
    with pytest.raises(InputError, match="no column 'z', only 'height', 'height_m'"):
        read_map(path, height_column="z")
    city = read_map(saved(model(z=[1, 2]), tmp_path / "b.gpkg"))
    assert city.estimated_height_share == 1 and "--height-column: 'z'" in city.notes[0]


def test_ids_come_from_the_file(tmp_path):
    city = read_map(saved(model(gml_id=["DE_A", "DE_B"]), tmp_path / "m.gpkg"), credit="Survey")
    assert [solid.osm_id for solid in city.solids] == ["feature/DE_A", "feature/DE_B"]
    assert city.credit == "Survey"


def test_columns_that_look_like_tags_lose_no_building(tmp_path):
    frame = model(osm_id=["way/1", "way/2"], height_m=[8, 9], amenity=["school", None])
    city = read_map(saved(frame, tmp_path / "a.gpkg"))
    assert (tops(city), len(city.sensitive_places), city.credit) == ([8, 9], 1, OSM_CREDIT)
    assert tops(read_map(saved(model(building=[0, 1], height=[8, 9]), tmp_path / "b.gpkg"))) == [
        8,
        9,
    ]


def test_doubtful_heights_are_pointed_out(tmp_path):
    frame = model(height=[130, None], min_height=[115, None])
    notes = " ".join(read_map(saved(frame, tmp_path / "m.gpkg")).notes)
    assert all(words in notes for words in ("above the sea?", "estimate: 1", "min_height"))


def test_an_outline_draped_on_a_slope_is_no_3d_model(tmp_path):
    wings = shapely.MultiPolygon(
        shapely.force_3d([square(0, 0, 9), square(50, 0, 9)], [100, 109]).tolist()
    )
    frame = geopandas.GeoDataFrame(geometry=[wings], crs=PROJECTION.epsg)
    assert read_map(saved(frame, tmp_path / "m.gpkg")).estimated_height_share == 1


@pytest.mark.parametrize("name", ["upload", "a b!c é.gpkg", "m.json", "m.zip", "a#b?;.gpkg"])
def test_the_name_of_a_geopackage_does_not_matter(tmp_path, name):
    path = saved(model(height=[8, 9]), tmp_path / "m.gpkg").rename(tmp_path / name)
    assert tops(read_map(path)) == [8, 9]


def test_a_shapefile_in_capitals_in_an_oddly_named_folder(tmp_path):
    saved(model(height=[8, 9]), tmp_path / "m.shp")
    (folder := tmp_path / "new!").mkdir()
    for path in list(tmp_path.glob("m.*")):
        path.rename(folder / path.name.upper())
    assert tops(read_map(folder / "M.SHP")) == [8, 9]


def test_layers(tmp_path):
    saved(model(height=[1, 2]), tmp_path / "m.gpkg", layer="plots")
    path = saved(model(height=[8, 9]), tmp_path / "m.gpkg", layer="houses")
    with pytest.raises(InputError, match="--layer: 'plots', 'houses'"):
        read_map(path)
    assert tops(read_map(path, layer="houses")) == [8, 9]


def test_a_shapefile_zipped_without_its_system_and_in_pieces(tmp_path):
    path = saved(model(height=[8, 9]), tmp_path / "m.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in tmp_path.glob("m.*"):
            archive.write(file, f"data/city.2024{file.suffix}")
    assert tops(read_map(tmp_path / "all.zip")) == [8, 9]
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="--crs"):
        read_map(path)
    with pytest.raises(InputError, match="do not fit WGS 84"):
        read_map(path, crs="EPSG:4326")
    with pytest.raises(InputError, match="unknown coordinate system"):
        read_map(path, crs="utm")
    assert tops(read_map(path, crs="EPSG:32632")) == [8, 9]
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"\.dbf file is missing"):
        read_map(path)


@pytest.mark.parametrize("cut", ["m.shp", "m.dbf", "m.shx", "m.gpkg", "m.geojson", "m.fgb"])
def test_a_cut_off_model_is_refused(tmp_path, cut):
    name = cut.replace("dbf", "shp").replace("shx", "shp")
    path, data = saved(model(height=[8, 9]), tmp_path / name), (tmp_path / cut).read_bytes()
    (tmp_path / cut).write_bytes(data[: len(data) * 9 // 10])
    with pytest.raises(InputError, match="cut off"):
        read_map(path)


@pytest.mark.parametrize("options", [{}, {"SHPT": "MULTIPATCH"}])
def test_a_3d_model_gives_its_own_height(tmp_path, options):
    ground = square(0, 0, 20)
    (x0, y0), (x1, y1) = ground.exterior.coords[:2]
    wall = shapely.Polygon([(x0, y0, 110), (x1, y1, 110), (x1, y1, 124), (x0, y0, 124)])
    faces = shapely.MultiPolygon([*shapely.force_3d(ground, [110, 124]), wall])
    frame = geopandas.GeoDataFrame(geometry=[faces], crs=PROJECTION.epsg)
    city = read_map(saved(frame, tmp_path / ("m.shp" if options else "m.gpkg"), **options))
    assert over(city, 5, 5) == [(0, 14)]
    assert city.solids[0].footprint.area == pytest.approx(400)


def geojson(tmp_path, *features):
    items = [{"type": "Feature", "properties": p, "geometry": g} for p, g in features]
    (tmp_path / "m.json").write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return tmp_path / "m.json"


HOUSE = PROJECTION.geometry_to_lonlat(square(0, 0, 20)).__geo_interface__


def test_rows_without_an_outline_are_listed(tmp_path):
    point = {"type": "Point", "coordinates": lonlat(50, 0)}
    broken = {"type": "Polygon", "coordinates": [[[8, 49]]]}
    city = read_map(geojson(tmp_path, (None, HOUSE), ({}, None), ({}, point), ({}, broken)))
    assert list(reasons(city.skipped)) == ["feature/2", "feature/3", "feature/4"]


def test_an_export_of_openstreetmap_keeps_its_tags(tmp_path):
    road = {"type": "LineString", "coordinates": [lonlat(0, -10), lonlat(50, -10)]}
    park = PROJECTION.geometry_to_lonlat(square(50, 0, 20)).__geo_interface__
    path = geojson(
        tmp_path,
        ({"@id": "way/1", "building": "yes", "building:levels": "2"}, HOUSE),
        ({"@id": "way/2", "highway": "residential"}, road),
        ({"@id": "way/3", "leisure": "park"}, park),
    )
    city = read_map(path)
    assert [(solid.osm_id, solid.height_m) for solid in city.solids] == [("way/1", 6.6)]
    assert (len(city.streets), city.credit) == (1, OSM_CREDIT)


def test_swapped_coordinates_are_noticed(tmp_path):
    swapped = shapely.box(-33.871, 151.2, -33.87, 151.201).__geo_interface__
    with pytest.raises(InputError, match="swapped"):
        read_map(geojson(tmp_path, ({}, swapped)))


def test_gdal_never_gets_a_virtual_format(tmp_path):
    saved(model(height=[8, 9]), tmp_path / "other.gpkg")
    source = f"<SrcDataSource>{tmp_path / 'other.gpkg'}</SrcDataSource>"
    layer = f'<OGRVRTLayer name="other">{source}</OGRVRTLayer>'
    (tmp_path / "m.gpkg").write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(InputError, match="OGRVRTDataSource"):
        read_map(tmp_path / "m.gpkg")
