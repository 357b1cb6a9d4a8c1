"""A town on a slope, from the import to SQL, exports, maps and ``trace``."""

import json

import numpy as np
import pytest
import rasterio

import quietcell
from quietcell.maps import read_map
from quietcell.present import figures
from quietcell.services.points import FinishedRun
from tests.platform.maps.ground.made_ground import geotiff, slope, within
from tests.platform.maps.made_maps import Town, at, lonlat
from tests.platform.market import (
    HALL,
    IN_THE_STREET,
    IN_THE_TOWER,
    ON_THE_ROOF,
    TOWER,
    count,
    evaluate,
    market,
    one,
    table,
    write_map,
)

WIDE = {"bounds": (-300, -300, 300, 300)}


def import_on(folder, heights, name="town", **files):
    terrain = geotiff(folder / f"{name}.tif", heights, **WIDE)
    source = quietcell.MapSource(path=write_map(folder), terrain=terrain, **files)
    return quietcell.import_city(source, name)


def ground_at(x, y, city="town"):
    return one("SELECT ground_at(%s, %s, %s)", *lonlat(x, y), city)["ground_at"]


def test_the_ground_is_stored_with_the_revision_and_needs_no_file(database, command, tmp_path):
    def hill(x, y):
        return -4 + 9 * np.sin(x / 30) * np.cos(y / 50)

    geotiff(tmp_path / "t.tif", hill, **WIDE)
    geotiff(tmp_path / "c.tif", lambda x, y: 12 * within(x, y, -40, -40, 20))
    path = write_map(tmp_path)
    assert command("import", path, "--terrain", "t.tif", "--canopy", "c.tif").returncode == 0
    assert not quietcell.reimport_city("town").is_new
    read = read_map(path, terrain=tmp_path / "t.tif", canopy=tmp_path / "c.tif")
    (tmp_path / "t.tif").unlink()
    with pytest.raises(quietcell.InputError, match="no such file"):
        quietcell.reimport_city("town")
    stored = quietcell.load_city("town")
    assert stored == read and stored.canopy_in(read.extent.bounds) == read.canopy_in(
        read.extent.bounds
    )
    for x, y in [(-44.5, -44.5), *np.random.default_rng(0).uniform(-290, 290, (10, 2))]:
        assert ground_at(x, y) == pytest.approx(hill(x, y), abs=0.02)
        assert ground_at(x, y) == pytest.approx(stored.ground_m(*at(x, y).coords[0]), abs=0.005)
    assert ground_at(900, 0) is None

    quietcell.correct_heights("town", {TOWER: 20})
    assert (count("city_revision"), count("raster")) == (2, 2)
    assert command("import", path).returncode == 0
    assert ground_at(0, 0) is None and one("SELECT count(ground_m) FROM buildings")["count"] == 0
    quietcell.prune()
    assert count("raster") == count("raster_tile") == 0


def test_level_terrain_at_any_altitude_gives_the_flat_fields(database, tmp_path):
    flat = evaluate(market(tmp_path), eirp_dbm=30).outcome.reception.e_v_per_m
    for altitude_m in (-4, 0, 2000):
        import_on(tmp_path, lambda x, y, z=altitude_m: z, f"at{altitude_m}")
        run = evaluate(market(tmp_path, city=f"at{altitude_m}"), eirp_dbm=30)
        assert run.outcome.reception.e_v_per_m == pytest.approx(flat, rel=1e-4)


def test_a_study_stands_on_the_slope(database, tmp_path):
    import_on(tmp_path, slope)
    run = evaluate(market(tmp_path, city="town", site={"building": HALL, "mast_m": 4}))
    roof_m = slope(0, 0) + 12
    assert run.result.height_m == pytest.approx(roof_m + 4 - slope(*ON_THE_ROOF), abs=0.01)

    ray = quietcell.rays(*lonlat(*IN_THE_STREET), run_id=run.run_id)[0]
    phone_m = ray.vertices_m[-1]
    assert ray.vertices_m[0, 2] == pytest.approx(roof_m + 4, abs=0.01)
    assert phone_m[2] == pytest.approx(run.city.ground_m(*phone_m[:2]) + 1.5, abs=0.01)

    # The tower's roof is level, so it is 18.9 m above the ground at one corner and 17.1 at another.
    query = "SELECT source FROM exposure_at(%s, %s, 'market', 18)"
    sources = [one(query, *lonlat(*corner))["source"] for corner in ((15, 11), (24, -11))]
    assert sources == ["indoors", "missing"]
    assert one(query.replace("18", "1.5"), *lonlat(*IN_THE_TOWER))["source"] == "indoors"
    x_m, y_m = at(23, -9).coords[0]
    FinishedRun(run.run_id).fill([(int(x_m // 2), int(y_m // 2))], 18)
    assert one(query, *lonlat(23, -9))["source"] == "traced"

    (mast,) = table(quietcell.export(run, tmp_path / "mast.csv", layer="mast").read_text())
    assert float(mast["ground_m"]) == pytest.approx(slope(*ON_THE_ROOF), abs=0.01)
    with rasterio.open(quietcell.export(run, tmp_path / "map.tif")) as raster:
        assert raster.descriptions[-1] == "ground_m"
        assert next(raster.sample([at(5, -17).coords[0]]))[-1] == pytest.approx(slope(5, -17))
    shade = next(trace for trace in figures.run_map(run).data if trace.name == "hill shade")
    assert (np.asarray(shade.z) > 0).all()  # it faces the north-west


def test_trace_takes_terrain_in_local_metres_and_a_ridge_shades(command, tmp_path):
    (tmp_path / "open.csv").write_text("wkt,height_m\n")
    (tmp_path / "points.csv").write_text("id,x,y,z\nbefore,100,0,1.5\nbehind,900,0,1.5\n")
    x, y = np.mgrid[-100:1001:10, -100:101:10].reshape(2, -1)
    np.savetxt(tmp_path / "ridge.xyz", np.c_[x, y, 700 + (60 - np.abs(x - 500) / 2).clip(0)])
    local = (
        "trace",
        "open.csv",
        "--crs",
        "local",
        "--points",
        "points.csv",
        "--tx",
        "0,0,20",
        "--json",
    )
    flat, hilly = (
        [point["gain_db"] for point in json.loads(command(*local, *more).stdout)["points"]]
        for more in ((), ("--terrain", "ridge.xyz"))
    )
    assert hilly[0] == pytest.approx(flat[0], abs=0.05)
    # One knife edge of ITU-R P.526, 50.3 m above the line of sight, costs 36 dB.
    assert 33 < flat[1] - hilly[1] < 55


def test_trace_takes_only_the_neighbourhood_of_a_map(command, tmp_path):
    town = Town()
    for x in (20, 800, 5000):
        town.box(x, -50, 20, "building=yes|height=25", depth=100)
    town.write(tmp_path / "town.osm")
    (tmp_path / "points.csv").write_text("id,lon,lat,z\np,{},{},1.5\n".format(*lonlat(60, 0)))
    arguments = (
        "trace",
        "town.osm",
        "--points",
        "points.csv",
        "--tx",
        "{},{},30".format(*lonlat(0, 0)),
    )
    near, wide = command(*arguments), command(*arguments, "--radius-m", 100)
    assert "Only the 1 buildings" in near.stderr and near.stdout == wide.stdout
