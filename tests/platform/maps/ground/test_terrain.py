"""Terrain from files of every kind, against the closed forms that they were made from."""

import gzip
import re
import tracemalloc
import zipfile

import numpy as np
import pytest
import rasterio

from quietcell import InputError
from quietcell.maps.ground.survey import read_terrain
from quietcell_tracer import Terrain
from tests.platform.maps.ground.made_ground import (
    UTM,
    ascii_grid,
    geotiff,
    ground,
    house,
    slope,
    town,
    within,
    xyz_rows,
)
from tests.platform.maps.made_maps import ORIGIN_M, PROJECTION, reasons

X, Y = np.random.default_rng(0).uniform(-70, 70, (2, 2000))


def is_the_slope(city, tolerance_m=0.005):
    return ground(city, X, Y) == pytest.approx(slope(X, Y), abs=tolerance_m)


def said(city):
    return " ".join(city.notes)


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"pixel": (0.5, 0.5)},
        {"pixel": (3, 7)},
        {"pixel": (25, 25)},
        {"crs": "EPSG:4326", "pixel": (1e-4, 1e-4)},
        {"crs": "EPSG:31467", "pixel": (5, 5)},
        {"crs": "EPSG:3857"},
        {"states": False},
    ],
    ids=str,
)
def test_a_slope_is_the_same_on_any_grid(tmp_path, grid):
    city = town(terrain=geotiff(tmp_path / "odd !name.zip", slope, **grid))
    assert is_the_slope(city)
    assert city.solids_of("b")[0].ground_m == pytest.approx(slope(10, 10), abs=0.005)


def test_pixel_is_area_and_pixel_is_point_give_the_same_ground(tmp_path):
    as_point = geotiff(
        tmp_path / "p.tif", slope, edit=lambda f: f.update_tags(AREA_OR_POINT="Point")
    )
    with rasterio.Env(GTIFF_POINT_GEO_IGNORE=True), rasterio.open(as_point) as file:
        assert file.transform.c == ORIGIN_M[0] - 99  # the file's tie point is the pixel's centre
    files = [as_point, *(ascii_grid(tmp_path / f"{a}.asc", slope, a) for a in ("corner", "center"))]
    as_area = town(terrain=geotiff(tmp_path / "a.tif", slope))
    assert all(town(terrain=path).terrain == as_area.terrain for path in files)


@pytest.mark.parametrize("void", [-32768, -9999, np.nan, -3.4e38, -99])
@pytest.mark.parametrize("is_declared", [False, True])
def test_a_void_makes_no_pit(tmp_path, void, is_declared):
    def holed(x, y):
        return np.where(within(x, y, 4, 4, 10) | within(x, y, -50, 20, 2), void, slope(x, y))

    city = town(terrain=geotiff(tmp_path / "t.tif", holed, nodata=void if is_declared else None))
    assert is_the_slope(city)
    assert "filled: 2, of 104 m²" in said(city)


def test_nan_in_an_ascii_grid_of_whole_numbers_is_a_void(tmp_path):
    path = ascii_grid(tmp_path / "t.asc", lambda x, y: np.where(within(x, y, 0, 0, 6), np.nan, 300))
    assert (ground(town(terrain=path), X, Y) == 300).all()


def holed_grid(path, word, declared=None):
    text = ascii_grid(path, lambda x, y: np.where(within(x, y, 0, 0, 2), 777, slope(x, y)))
    header = f"cellsize 2\nNODATA_value {declared}\n" if declared else "cellsize 2\n"
    path.write_text(text.read_text().replace(" 777 ", f" {word} ").replace("cellsize 2\n", header))
    return path


@pytest.mark.parametrize(
    ("word", "declared"),
    [
        *((word, None) for word in ("-nan", "NAN", "null", "NA", "-9999,0", "-1.#QNAN", "-1E+308")),
        *((word, word) for word in ("*", "0", "-1.5")),
    ],
)
def test_a_word_for_a_void_in_an_ascii_grid_makes_no_pit(tmp_path, word, declared):
    assert is_the_slope(town(terrain=holed_grid(tmp_path / "t.asc", word, declared)))


@pytest.mark.parametrize("word", ["", "NA", "#N/A", "nan"])
def test_an_xyz_row_without_a_height_is_a_void(tmp_path, word):
    rows = [f"{x},{y},{z}" for x, y, z in xyz_rows(slope).tolist()]
    rows[800] = f"{rows[800].rpartition(',')[0]},{word}"
    (tmp_path / "t.csv").write_text("\n".join(rows))
    city = town(terrain=tmp_path / "t.csv")
    assert is_the_slope(city) and "filled: 1," in said(city)


def test_a_damaged_first_row_of_an_xyz_grid_is_not_taken_for_a_header(tmp_path):
    rows = [f"{x},{y},{z}" for x, y, z in xyz_rows(slope).tolist()]
    rows[0] = f"{rows[0].rpartition(',')[0]},about 12"
    (tmp_path / "t.csv").write_text("\n".join(["x,y,z", *rows]))
    with pytest.raises(InputError, match="'about'"):
        town(terrain=tmp_path / "t.csv")


def test_a_large_void_across_blocks_is_filled_without_a_seam(tmp_path):
    def holed(x, y):
        return np.where(np.hypot(x, y) < 70, np.nan, slope(x, y))

    city = town(terrain=geotiff(tmp_path / "t.tif", holed, bounds=(-1020, -100, 200, 100)))
    assert is_the_slope(city, 0.2) and "filled: 1," in said(city)


def test_tiles_join_without_a_seam_in_any_order_and_packing(tmp_path):
    def hill(x, y):
        return 300 + 20 * np.cos(x / 40) * np.sin(y / 30)

    (folder := tmp_path / "tiles").mkdir()
    tiles = [
        geotiff(folder / f"{x}_{y}.tif", hill, bounds=(x, y, x + 100, y + 100))
        for x in (-100, 0, 9000)
        for y in (0, -100)
    ]
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        for tile in tiles:
            archive.write(tile, f"../{tile.name}")
    whole = ground(town(terrain=geotiff(tmp_path / "whole.tif", hill)), X, Y)
    for given in (tiles[::-1], folder, tmp_path / "tiles.zip"):
        city = town(terrain=given)
        assert ground(city, X, Y) == pytest.approx(whole, abs=0.002)
        assert "2 of the tiles" in said(city) and "filled" not in said(city)


def test_a_fine_tile_wins_and_a_coarse_one_fills_the_rest(tmp_path):
    coarse = geotiff(tmp_path / "coarse.tif", lambda x, y: 100.5, pixel=(20, 20))
    fine = geotiff(tmp_path / "fine.tif", lambda x, y: 101.5, bounds=(0, -100, 100, 100))
    assert ground(town(terrain=[coarse, fine]), [-50, 50], 0).tolist() == [100.5, 101.5]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{} {} {}"),
        ("x,y,z\n", "{},{},{}"),
        ("North;East;H\r\n", "{1};{0};{2}\r"),
        ("id,Elevation (m),Easting,Northing\n", "7,{2},{0},{1}"),
    ],
)
def test_an_xyz_grid_may_be_in_any_order_and_lack_points(tmp_path, header, form):
    rows = np.random.default_rng(1).permutation(xyz_rows(slope))[5:]
    text = header + "\n".join(form.format(*row) for row in rows.tolist())
    text = text.replace(".", ",") if ";" in form else text
    (tmp_path / "t.xyz.gz").write_bytes(gzip.compress(text.encode()))
    assert is_the_slope(town(terrain=tmp_path / "t.xyz.gz"))


def test_a_zipped_srtm_tile_lies_where_its_name_says_and_is_called_a_surface(tmp_path):
    lat, lon = np.mgrid[50:49:1201j, 8:9:1201j]
    heights = np.rint(1200 * (lon - 8) + 2400 * (lat - 49)).astype(">i2")
    with zipfile.ZipFile(tmp_path / "N49E008.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("N49E008.hgt", heights.tobytes())
    city = town(terrain=tmp_path / "N49E008.SRTMGL3.hgt.zip")
    lon, lat = PROJECTION.to_lonlat(X + ORIGIN_M[0], Y + ORIGIN_M[1])
    assert ground(city, X, Y) == pytest.approx(1200 * (lon - 8) + 2400 * (lat - 49), abs=0.01)
    assert "is a surface model" in said(city)


def test_feet_and_a_scale_are_applied_once(tmp_path):
    def feet(x, y):
        return slope(x, y) / 0.3048

    def tenths(file):
        file.scales = (0.1,)

    in_feet = "+proj=utm +zone=32 +datum=WGS84 +units=ft"
    for number, (heights, file, options) in enumerate(
        [
            (feet, {"edit": lambda f: f.set_band_unit(1, "ft")}, {}),
            (feet, {"crs": f"{UTM}+8228"}, {}),
            (feet, {"crs": in_feet, "pixel": (6, 6)}, {}),
            (feet, {}, {"ground_unit": "ft"}),
            (slope, {"crs": in_feet, "pixel": (6, 6)}, {"ground_unit": "m"}),
            (lambda x, y: 10 * slope(x, y), {"edit": tenths, "dtype": "int32"}, {}),
            (slope, {"edit": tenths}, {"ground_unit": "m"}),
        ]
    ):
        path = geotiff(tmp_path / f"{number}.tif", heights, **file)
        assert is_the_slope(town(terrain=path, **options), 0.06), number


def test_whole_metres_do_not_turn_a_slope_into_steps(tmp_path):
    city = town(terrain=geotiff(tmp_path / "t.tif", slope, dtype="int16"))
    rises = np.diff(ground(city, np.arange(-70, 70, 2), 0)) / 2
    assert rises == pytest.approx(0.1, abs=0.06) and is_the_slope(city, 0.25)


def test_a_surface_model_is_refused_as_bare_earth_and_a_peak_is_not(tmp_path):
    def roofs(x, y):
        built = within(x, y, -30, -30, 14) | within(x, y, 0, 0, 20) | within(x, y, 35, -20, 12)
        return slope(x, y) + 9 * built

    with pytest.raises(InputError, match=r"surface model.* 9 m.*--surface"):
        town(terrain=geotiff(tmp_path / "s.tif", roofs))
    peak = geotiff(tmp_path / "p.tif", lambda x, y: 400 - 0.6 * np.hypot(x, y))
    assert town(house("top", -10, -10, 20), terrain=peak).terrain


@pytest.mark.parametrize(("east_m", "missed"), [(-10, 2), (20, 1), (40, 0)])
def test_terrain_that_covers_part_of_the_town_says_so(tmp_path, east_m, missed):
    notes = said(town(terrain=geotiff(tmp_path / "t.tif", slope, bounds=(-200, -100, east_m, 100))))
    assert re.findall(r"does not cover (\d) of the 3 buildings", notes) == [str(missed)] * bool(
        missed
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda p: geotiff(p, slope, bounds=(9e3, 0, 9100, 100)), r"not cover the map.* 8\.52"),
        (lambda p: geotiff(p, slope, bounds=(900, 0, 1000, 100)), "no height at any"),
        (lambda p: geotiff(p, slope, crs="EPSG:31467", states=False), "--ground-crs"),
        (lambda p: geotiff(p, lambda x, y: -9999), "only voids"),
        (lambda p: p.write_bytes(geotiff(p, slope).read_bytes()[:20_000]), "cut off"),
        (lambda p: p.write_bytes(ascii_grid(p, slope).read_bytes()[:20_000]), "cut off"),
        (lambda p: holed_grid(p, "3o0"), "line 55 has '3o0'"),
        (lambda p: holed_grid(p, ""), "9,999 values"),
        (lambda p: holed_grid(p, "300 300"), "10,001 values"),
        (lambda p: p.write_text("Title\n" + ascii_grid(p, slope).read_text()), "starts with"),
        (lambda p: p.write_text('"455,900.5","5,427,900.5",3\n'), "thousands"),
        (lambda p: np.savetxt(p, np.r_[xyz_rows(slope), xyz_rows(np.hypot)]), "several heights"),
        (lambda p: p.write_bytes(b"LASF" + bytes(30)), "cut off"),
        (lambda p: p.write_bytes(b"PK\3\4 and no more"), "cut off"),
        (lambda p: p.write_text("<VRTDataset/>"), "no survey"),
        (lambda p: np.savetxt(p, np.random.default_rng(0).random((99, 3))), "on a grid"),
        (lambda p: p.touch(), "empty"),
        (lambda p: p.mkdir(), "holds no file"),
        (lambda p: None, "no such file"),
    ],
)
def test_a_useless_file_is_refused_by_name_and_cause(tmp_path, make, cause):
    make(path := tmp_path / "t.tif")
    with pytest.raises(InputError, match=rf"t\.tif.*{cause}"):
        town(terrain=path)


def test_four_times_the_area_takes_no_more_memory(tmp_path):
    def peak_bytes(half_m):
        bounds = (-half_m, -half_m, half_m, half_m)
        path = geotiff(
            tmp_path / f"{half_m}.tif", lambda x, y: 300 + x / 999, bounds=bounds, pixel=(10, 10)
        )
        corners_m = np.reshape(bounds, (2, 2)) + np.array(ORIGIN_M)
        tracemalloc.start()
        try:
            read_terrain([path], corners_m, [], epsg=PROJECTION.epsg)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(6000) < 1.3 * peak_bytes(3000)


def test_a_window_agrees_with_the_whole_and_is_thinned_to_its_limit(tmp_path):
    city = town(terrain=geotiff(tmp_path / "t.tif", slope, bounds=(-400, -400, 400, 400)))
    bounds_m = np.add((-300, -70, 300, 70), ORIGIN_M * 2)
    patch = city.terrain.window(Terrain, bounds_m, max_samples=1000)
    assert patch.heights_m.size < 1200
    assert patch.height_m(X + ORIGIN_M[0], Y + ORIGIN_M[1]) == pytest.approx(slope(X, Y), abs=0.002)


def modelled(offset_m=0.0, **changes):
    """Five houses of a city model, each with its foot at its lowest corner."""
    return [
        house(
            f"h{x}",
            *(x, 0, 10),
            **{"height_m": 12.0, "height_source": "height", "foot_m": slope(x, 10) + offset_m}
            | (changes if x == 0 else {}),
        )
        for x in range(-60, 61, 30)
    ]


@pytest.mark.parametrize("offset_m", [0, 30, -30])
def test_feet_in_another_datum_keep_their_heights(tmp_path, offset_m):
    city = town(*modelled(offset_m), terrain=geotiff(tmp_path / "t.tif", slope))
    assert [s.height_m for s in city.solids] == [12] * 5 and not city.repaired
    assert [s.ground_m for s in city.solids] == pytest.approx([s.foot_m for s in modelled()])
    assert ("30.0 m" in said(city)) == bool(offset_m)


@pytest.mark.parametrize(("height_m", "repaired_m"), [(212, 11.25), (12, 12)])
def test_a_foot_far_under_the_ground_is_repaired_and_listed(tmp_path, height_m, repaired_m):
    solids = modelled(30, foot_m=slope(0, 10) + 30 - 200, height_m=height_m)
    city = town(*solids, terrain=geotiff(tmp_path / "t.tif", slope))
    (solid,) = city.solids_of("h0")
    assert (solid.height_m, solid.ground_m) == pytest.approx((repaired_m, slope(5, 5)), abs=0.01)
    assert list(reasons(city.repaired)) == ["h0"] and "201 m under" in city.repaired[0].reason


def test_a_model_drawn_on_one_level_stands_on_the_terrain(tmp_path):
    solids = [house(f"h{x}", x, 0, 10, foot_m=0.0) for x in (-60, 0, 60)]
    city = town(*solids, terrain=geotiff(tmp_path / "t.tif", slope))
    assert [s.ground_m for s in city.solids] == pytest.approx(slope(np.array([-55, 5, 65]), 5))
