import json
import random

import geopandas
import pyarrow
import pytest
import shapely
from pyarrow import parquet

from quietcell.maps import read_map
from quietcell_tracer import InputError
from tests.platform.maps.made_maps import PROJECTION, over, reasons
from tests.platform.maps.test_official import square


def features(rows):
    shapes = PROJECTION.geometry_to_lonlat([square(30 * i, 0, 20) for i in range(len(rows))])
    return [
        {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__}
        for row, shape in zip(rows, shapes, strict=True)
    ]


@pytest.fixture
def read(tmp_path):
    def read(rows, **options):
        document = {"type": "FeatureCollection", "features": features(rows)}
        (tmp_path / "m").write_text(json.dumps(document))
        return read_map(tmp_path / "m", **options)

    return read


def test_heights_are_the_same_however_they_are_written(read):
    rng = random.Random(5)
    writers = [
        lambda m: {"Height (ft)": m / 0.3048},
        lambda m: {"BLDG_HEIGHT_FEET": m / 0.3048},
        lambda m: {"height": f"{m / 0.3048:.3f} ft"},
        lambda m: {"hoehe_cm": m * 100},
        lambda m: {"Höhe": f"{m:.1f}".replace(".", ",")},
        lambda m: {"height": m / 0.3048, "floors": round(m / 3.3)},
        lambda m: {"height": m + 412, "ground_elev": 412},
        lambda m: {"roof_elevation": m + 3, "ground_elevation": 3},
        lambda m: {"height": "surveyed", "building_height": m},
    ]
    for write in writers:
        heights_m = [round(rng.uniform(7, 40), 1) for _ in range(4)]
        city = read(list(map(write, heights_m)))
        assert [s.height_m for s in city.solids] == pytest.approx(heights_m, abs=0.002), write(9)
        assert f": {min(heights_m):g} to {max(heights_m):g} m." in " ".join(city.notes)


@pytest.mark.parametrize("mark", [-1, -1.0, 0, -9999, 999, 9999, "n/a", "unknown", None])
@pytest.mark.parametrize("header", ["height", "height_ft"])
def test_a_mark_for_no_height_gives_an_estimate(read, header, mark):
    city = read([{header: 30}, {header: mark}])
    assert [solid.height_is_estimated for solid in city.solids] == [False, True]


def test_no_row_vanishes(read):
    rows = [{"amenity": "marketplace"}, {"leisure": "swimming_pool"}, {"natural": "wood"}]
    city = read([*({"height": 9, **row} for row in rows), {"building": "no"}, {"natural": "water"}])
    assert (city.building_count, len(city.water), city.vegetation) == (3, 1, ())
    assert set(reasons(city.skipped)) == {"feature/4", "feature/5"}


def test_nor_does_a_row_of_a_model_with_columns_for_streets(read):
    rows = [{"building": "yes"}, {"highway": "service"}, {"natural": "water"}, {"natural": "wood"}]
    city = read([{"height": 9, **row} for row in rows])
    assert (city.building_count, city.water, list(reasons(city.skipped))) == (3, (), ["feature/4"])


def test_outlines_as_wkt_or_as_bare_geometries(tmp_path):
    shapes = [feature["geometry"] for feature in features([{}, {}])]
    lines = [f'0.8,"{shapely.geometry.shape(one).wkt}",{8 + n}' for n, one in enumerate(shapes)]
    (tmp_path / "m").write_text("\n".join(["confidence,geometry,height", *lines]))
    assert [solid.height_m for solid in read_map(tmp_path / "m").solids] == [8, 9]
    (tmp_path / "m").write_text("\n".join(map(json.dumps, shapes)))
    assert read_map(tmp_path / "m").building_count == 2


def test_use_address_and_residents(read):
    row = {"use": "School", "street": "Hill Road", "housenumber": "3", "Einwohner": 12, "floors": 2}
    city = read([row])
    [solid] = city.solids
    assert (solid.use, solid.address, solid.residents, solid.storeys) == (
        "school",
        "Hill Road 3",
        12,
        2,
    )
    assert len(city.sensitive_places) == 1


@pytest.mark.parametrize("form", ["{}\n", "\x1e{}\n", "{}\r\n\r\n"])
def test_a_sequence_of_features(tmp_path, form):
    text = "".join(form.format(json.dumps(f)) for f in features([{"height": 8}, {"height": 9}]))
    (tmp_path / "tile.csv").write_text(text)
    assert [solid.height_m for solid in read_map(tmp_path / "tile.csv").solids] == [8, 9]
    (tmp_path / "tile.csv").write_text(text[:-20])
    with pytest.raises(InputError, match="cut off"):
        read_map(tmp_path / "tile.csv")


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("crs", [4326, 31467])
def test_geoparquet_in_its_own_system(tmp_path, crs, encoding):
    frame = geopandas.GeoDataFrame({"height": [8]}, geometry=[square(0, 0, 20)], crs=32632)
    frame.to_crs(crs).to_parquet(path := tmp_path / "m", geometry_encoding=encoding)
    assert over(read_map(path), 19, 19) == [(0, 8)]
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut off"):
        read_map(path)


def test_overture(tmp_path):
    def row(name, shape, **cells):
        keys = (
            "height",
            "building_id",
            "num_floors",
            "min_floor",
            "level",
            "names",
            "is_underground",
        )
        wkb = PROJECTION.geometry_to_lonlat(shape).wkb
        return {"id": name, "geometry": wkb, **dict.fromkeys(keys), **cells}

    rows = [
        row("a", square(0, 0, 20), height=54.0, names={"primary": "Tower"}),
        row("b", square(0, 0, 10), height=54.0, building_id="a"),
        row("c", square(0, 0, 20) - square(0, 0, 10), height=9.0, building_id="a"),
        row("d", square(30, 0, 20), is_underground=True, height=6.0),
        row("e", square(60, 0, 20), num_floors=4, min_floor=2),
        row("f", square(90, 0, 20), level=-1),
    ]
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
    table = pyarrow.Table.from_pylist(rows).replace_schema_metadata({"geo": json.dumps(geo)})
    parquet.write_table(table, tmp_path / "m")
    city = read_map(tmp_path / "m")
    assert [over(city, x, 5) for x in (5, 15, 35, 65)] == [[(0, 54)], [(0, 9)], [], [(6.6, 13.2)]]
    assert [(s.osm_id, s.name) for s in city.solids[:2]] == [("feature/a", "Tower")] * 2
    assert list(reasons(city.skipped)) == ["feature/d"]


def test_columns_that_could_mislead(read):
    [solid] = read([{"floors": 2, "roof_height": 120, "use": "none"}]).solids
    assert (solid.height_m, solid.use) == (6.6, "")
    assert read([{"height_ft": 10}], height_unit="m").solids[0].height_m == 10
