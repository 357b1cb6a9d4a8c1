"""``quietcell trace`` as a process."""

import csv
import io

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from quietcell.maps import BUNDLED_HELSINKI

BLOCK = 'wkt,height_m\n"POLYGON ((20 -50, 40 -50, 40 50, 20 50, 20 -50))",25\n'
POINTS = "id,x,y,z\nlit,0,40,30\n=dark,60,0,1.5\ninside,30,0,1.5\nclose,0,0.01,30\n"
LOCAL = ("block.csv", "--crs", "local", "--points", "points.csv")


@pytest.fixture
def trace(cli, tmp_path):
    (tmp_path / "block.csv").write_text(BLOCK)
    (tmp_path / "points.csv").write_text(POINTS)
    return lambda *arguments: cli("trace", *arguments, cwd=tmp_path)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_it_prints_a_row_for_each_point(trace):
    done = trace(*LOCAL, "--tx", "0,0,30", "--max-interactions", 0)
    lit, dark, inside, close = rows(done.stdout)
    assert float(lit["e_v_per_m"]) == pytest.approx(np.sqrt(30) / 40, rel=1e-5)
    assert float(lit["gain_db"]) == pytest.approx(
        -20 * np.log10(4 * np.pi * 40 / 0.085655), abs=1e-3
    )
    assert list(dark.values()) == ["'=dark", "", "0", ""]
    assert (inside["flag"], close["flag"]) == ("indoors", "near_field")
    assert "first 'inside'" in done.stderr and "first 'close'" in done.stderr


def test_a_radius_leaves_out_the_buildings_beyond_it(trace):
    options = (*LOCAL, "--tx", "0,0,30", "--max-interactions", 0, "--radius-m")
    assert [rows(trace(*options, m).stdout)[2]["flag"] for m in (19, 21)] == ["", "indoors"]


def test_the_paths_add_up_to_the_printed_gain(trace, tmp_path):
    done = trace(*LOCAL, "--tx", "-5,0,30", "--paths", "paths.csv")
    paths = [row for row in rows((tmp_path / "paths.csv").read_text()) if row["id"] == "'=dark"]
    total_db = 10 * np.log10(sum(10 ** (float(row["gain_db"]) / 10) for row in paths))
    assert total_db == pytest.approx(float(rows(done.stdout)[1]["gain_db"]), abs=2e-3)
    for row in paths:
        vertices = shapely.get_coordinates(shapely.from_wkt(row["vertices"]), include_z=True)
        length_m = np.linalg.norm(np.diff(vertices, axis=0), axis=1).sum()
        assert float(row["length_m"]) == pytest.approx(length_m, abs=1e-3)
        assert float(row["delay_ns"]) == pytest.approx(length_m / 0.299792458, abs=0.01)


def test_a_map_takes_degrees_or_any_system_and_gives_true_azimuths(trace, tmp_path):
    tx, rx = (24.9441, 60.1701), (24.9441, 60.1711)
    (tmp_path / "points.csv").write_text(f"id,x,y,z\n1,{rx[0]},{rx[1]},90\n")
    options = (
        BUNDLED_HELSINKI,
        "--points",
        "points.csv",
        "--paths",
        "paths.csv",
        "--radius-m",
        150,
    )
    in_degrees = trace(*options, "--tx", f"{tx[0]},{tx[1]},90")
    direct = rows((tmp_path / "paths.csv").read_text())[0]
    assert float(direct["length_m"]) == pytest.approx(
        Geod(ellps="WGS84").inv(*tx, *rx)[2], abs=0.05
    )
    assert float(direct["arrival_azimuth_deg"]) == pytest.approx(180, abs=0.02)

    project = Transformer.from_crs(4326, 3879, always_xy=True).transform
    (tmp_path / "points.csv").write_text("id,x,y,z\n1,{},{},90\n".format(*project(*rx)))
    in_metres = trace(*options, "--crs", "EPSG:3879", "--tx", "{},{},90".format(*project(*tx)))
    assert in_metres.stdout == in_degrees.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*LOCAL, "--tx", "30,0,10"), "inside a building"),
        ((*LOCAL, "--tx", "0,0"), "X,Y,Z"),
        ((*LOCAL, "--tx", "0,0,-1"), "below the ground"),
        ((*LOCAL, "--tx", "0,0,9", "--frequency-mhz", "3.5"), "frequency_mhz"),
        ((*LOCAL, "--tx", "0,0,9", "--paths", "points.csv"), "overwrite"),
        (("block.csv", "--tx", "0,0,9", "--points", "points.csv"), "--crs local"),
        (("none.csv", *LOCAL[1:], "--tx", "0,0,9"), "none.csv"),
    ],
)
def test_bad_input_gets_one_message(trace, arguments, cause):
    done = trace(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and done.stderr.count("\n") == 1
