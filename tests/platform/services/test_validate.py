import json
import math

import numpy as np
import pytest
import rasterio

import quietcell
from benchmarks import measurements
from quietcell.maps import read_map
from quietcell.model.measured_error import MEASURED_ERROR
from quietcell.model.survey import Protocol
from quietcell.present import validation as presenting
from quietcell_analytics.fields import Band, TracedSource
from quietcell_tracer import Scene, Tracer, TraceSettings
from tests.browsing import Visitor, chromium, needs_chromium
from tests.platform.maps.made_maps import ORIGIN_M, Town, lonlat
from tests.platform.market import table
from tests.platform.services.drives import MAST_M, TX, lattice, validate, write_drive, write_town
from tests.shared_data import shared_file

BARE = {"scattering": 0, "vegetation": False, "tree_cover": 0}


def friis_dbm(x, y, eirp_dbm=20):
    distance_m = math.dist((x, y, 1.5), MAST_M)
    return eirp_dbm - 32.45 - 20 * math.log10(3500 * distance_m / 1000)


def test_free_space_gives_back_the_eirp(tmp_path):
    """Under 85 m the ground reflects little of a vertical wave: Brewster's angle is near."""
    places = [(x, y) for x, y in lattice(10) if x < -20 and 70 < math.hypot(x, y) < 100]
    found = validate(tmp_path, [(x, y, friis_dbm(x, y)) for x, y in places], **BARE)
    assert found.bins == len(places)
    assert found.offset_db == pytest.approx(20, abs=0.4)
    assert found.rmse_db() < 0.4 < found.rmse_db("formula")


def test_the_azimuth_is_from_true_north_and_the_pattern_counts(tmp_path):
    def level_dbm(x, y):
        bearing_deg = math.degrees(math.atan2(x, y)) - 0.45  # grid north, here
        down_deg = math.degrees(math.atan2(23.5, math.hypot(x, y)))
        off_deg = (bearing_deg - 300 + 180) % 360 - 180
        return friis_dbm(x, y) - 12 * (off_deg / 65) ** 2 - 12 * (down_deg / 65) ** 2

    rows = [(x, y, level_dbm(x, y)) for x, y in lattice(10) if x < -60 and 0 < y < 80]
    right, wrong = (
        validate(tmp_path, rows, antenna="3GPP", azimuth_deg=azimuth, **BARE).rmse_db()
        for azimuth in (300, 240)
    )
    assert right < 0.3 and wrong > 3


def test_every_row_is_used_or_counted_and_a_bin_takes_the_median(tmp_path):
    rows = [
        *[(-50.5 - step, 2, level, "a") for step, level in enumerate((-60, -70, -140))],
        (-80, 42, -75, "A"),
        (-90, 92, -80, "a"),
        (-90, 92, -50, "b"),
        (-90, 92, "", "a"),
        (-90, 92, 2147483647, "a"),
        (45, 0, -90, "a"),
        (5, 5, -50, "a"),
        (200, 200, -99, "a"),
        (0, 900, -120, "a"),
    ]
    options = {"header": "lon,lat,rsrp,PCI", "protocol": Protocol(max_distance_m=250)}
    found = validate(tmp_path, rows, cell="a", **options)
    assert sorted(found.survey.level_dbm) == [-80, -75, -70]
    assert found.to_dict()["left_out"] == {
        **{"other_cells": 1, "incomplete": 2, "off_map": 1},
        **{"indoors": 1, "too_near": 1, "too_far": 1},
    }
    assert found.to_dict()["calibrated_rmse_db"] is None
    assert "too little ground" in found.warnings[0]
    assert "calibrated-map" not in presenting.validation_html(found)
    assert validate(tmp_path, rows[::-1], cell="a", **options).to_dict() == found.to_dict()
    with pytest.raises(quietcell.InputError, match=r"several cells: 'a' \(11 rows\), 'b'"):
        validate(tmp_path, rows, **options)


def test_a_bin_that_no_ray_reaches_still_counts(tmp_path):
    town = Town()
    for corner in (-300, 300):
        town.box(corner, corner, 3, "building=shed")
    for x, y, width, depth in ((60, 0, 20, 2), (60, 18, 20, 2), (60, 0, 2, 20), (78, 0, 2, 20)):
        town.box(x, y, width, "building=yes|height=6", depth=depth)
    town.box(60, 0, 20, "building=roof|min_height=5|height=6")
    rows = [(-50, 2, -60), (-80, 2, -70), (-110, 2, -75), (70, 10, -100)]
    drive = write_drive(tmp_path / "drive.csv", rows)
    found = quietcell.validate(
        drive, town.write(tmp_path / "room.osm"), tx=TX, frequency_mhz=3500, **BARE
    )
    assert (found.bins, found.unreached_bins) == (4, 1)
    assert found.rmse_db() < 10 < found.rmse_db("buildings_only") < 20


def test_a_mast_inside_a_building_is_raised_with_a_warning(tmp_path):
    found = validate(tmp_path, [(x, y, -80) for x, y in lattice(70)], tx=(*lonlat(45, 0), 10))
    assert found.mast.height_m == 21
    assert "inside a building" in found.warnings[0]


@pytest.fixture(scope="module")
def cluttered(tmp_path_factory):
    """Measured: shadows half as deep as traced, 4 dB per 100 m, and a strong patch."""
    folder, places = tmp_path_factory.mktemp("cluttered"), np.array(lattice(10))
    city = read_map(write_town(folder))
    points_m = np.c_[places + ORIGIN_M, np.full(len(places), 1.5)]
    tracer = Tracer(Scene(city.tracer_solids()), TraceSettings())
    traced_dbm = 20 + tracer.field(np.add(MAST_M, (*ORIGIN_M, 0)), points_m).gain_db
    levels_dbm = (
        (traced_dbm + [friis_dbm(x, y) for x, y in places]) / 2
        - 0.04 * np.hypot(np.hypot(*places.T), 23.5)
        + 3 * np.sin(places[:, 0] / 20) * np.sin(places[:, 1] / 20)
    )
    found = validate(folder, np.c_[places, levels_dbm].tolist(), **BARE)
    return found, tracer, folder


def test_a_calibration_finds_the_place_and_corrects_the_field(cluttered):
    found, tracer, _ = cluttered
    place = found.calibration.environment
    assert place.shadow_factor == pytest.approx(0.5, abs=0.07)
    assert place.clutter_db_per_100_m == pytest.approx(4, abs=0.4)
    assert found.rmse_db("calibrated") < found.rmse_db("two_parameters") < found.rmse_db()
    sources = found.calibration.applied(lambda band: TracedSource(tracer), found.city.projection)
    corrected = sources(Band(3500)).field(found.mast, found.survey.points_m)
    assert corrected.gain_db + 20 == pytest.approx(found.survey.level_dbm, abs=0.9)


def test_a_calibration_leaves_upper_floors_and_other_bands_as_traced(cluttered):
    found, tracer, _ = cluttered
    sources = found.calibration.applied(lambda band: TracedSource(tracer), found.city.projection)
    for frequency_mhz, rise_m in ((3500, 6), (900, 0)):
        points_m = found.survey.points_m[:5] + np.array([0, 0, rise_m])
        corrected = sources(Band(frequency_mhz)).field(found.mast, points_m)
        assert (corrected.gain == tracer.field(found.mast.position_m, points_m).gain).all()


@needs_chromium
def test_the_page_draws_every_bin(cluttered):
    found, _, folder = cluttered
    (folder / "page.html").write_text(presenting.validation_html(found), encoding="utf-8")
    with chromium() as browser:
        visitor = Visitor(browser, folder.as_uri(), width=390)
        visitor.page.goto((folder / "page.html").as_uri())
        for name in ("predicted-map", "predicted-scatter", "calibrated-map", "distance"):
            assert visitor.plot(name).locator(".scatterlayer .point").count() >= found.bins
        assert visitor.complaints == [] and visitor.overflow_px() <= 0


def arguments(folder, *more, drive="drive.csv"):
    where = ("--map", folder / "town.osm", "--tx", ",".join(map(str, TX)))
    return ("validate", folder / drive, *where, "--frequency-mhz", 3500, *more)


def test_the_command_writes_its_files_and_stores_a_calibration(command, database, tmp_path):
    write_town(tmp_path)
    write_drive(tmp_path / "drive.csv", [(x, y, friis_dbm(x, y)) for x, y in lattice(40)])
    done = command(*arguments(tmp_path, "--json", "--save", "=spring", "--out", "found"))
    result = json.loads(done.stdout)
    bins = table((tmp_path / "found" / "validation-bins.csv").read_text())
    assert len(bins) == result["bins"] == len(lattice(40))
    for model, key in (("predicted", "rmse_db"), ("calibrated", "calibrated_rmse_db")):
        misses = [float(row["measured_dbm"]) - float(row[f"{model}_dbm"]) for row in bins]
        assert math.sqrt(np.mean(np.square(misses))) == pytest.approx(result[key], abs=0.01)
    (listed,) = table(command("calibrations", "list").stdout)
    assert (listed["name"], listed["bins"]) == ("'=spring", str(len(bins)))
    assert command("calibrations", "remove", "=spring").returncode == 0
    assert command("calibrations", "remove", "=spring").returncode == 2

    dry = command(*arguments(tmp_path, "--json", "--dry-run"))
    assert json.loads(dry.stdout) == {"reading": result["reading"]}

    quietcell.import_city(tmp_path / "town.osm", "town")
    by_name = command(*arguments(tmp_path, "--map", "town"))
    assert f"{result['rmse_db']:.1f} dB" in by_name.stdout
    assert (tmp_path / "quietcell-out" / "drive-validate" / "validation.html").exists()


def test_the_command_stands_the_town_on_terrain(command, tmp_path):
    """West of the mast the ground rises by 1 in 4, so phones there are nearer than on the flat."""
    epsg, x_m = read_map(write_town(tmp_path)).epsg, np.arange(-395, 400, 10)
    north_west = rasterio.Affine(10, 0, ORIGIN_M[0] - 400, 0, -10, ORIGIN_M[1] + 400)
    layout = {"width": 80, "height": 80, "count": 1, "dtype": "float32", "transform": north_west}
    with rasterio.open(tmp_path / "hill.tif", "w", crs=f"EPSG:{epsg}", **layout) as raster:
        raster.write(np.tile(200 - x_m / 4, (80, 1)).astype("float32"), 1)
    write_drive(tmp_path / "drive.csv", [(x, 0, -70) for x in (-94, -62, -33)])
    done = command(*arguments(tmp_path, "--terrain", "hill.tif", "--out", "found"))
    bins = table((tmp_path / "found" / "validation-bins.csv").read_text())
    expected_m = [math.hypot(x, 23.5 - x / 4) for x in (94, 62, 33)]
    assert [float(row["distance_m"]) for row in bins] == pytest.approx(expected_m, abs=0.1)
    assert "hill.tif" in done.stdout


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (("--tx", f"{TX[1]},{TX[0]},25"), "look swapped"),
        (("--tx", "8.4,49"), "LON,LAT,HEIGHT"),
        (("--tx", f"{TX[0]},{TX[1]},-3"), "height must be above 0"),
        (("--tx", "-78.9,36,25"), "km from the map"),
        (("--frequency-mhz", "3.5"), "frequency_mhz must be between"),
        (("--azimuth-deg", "nan"), "finite"),
        (("--tree-cover", "30"), "share from 0 to 1"),
        (("--antenna", "yagi"), "unknown antenna"),
        (("--map", "nowhere.osm"), "nowhere.osm"),
        (("--max-distance-m", "21"), "fills 0 bins"),
        (("--column", "lon=lat", "--column", "lat=lon"), "look swapped"),
        (("--terrain", "nowhere.tif"), "nowhere.tif"),
        (("--cell", "7"), "no column of cells"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(command, tmp_path, more, cause):
    write_town(tmp_path)
    write_drive(tmp_path / "drive.csv", [(x, y, -80) for x, y in lattice(70)])
    done = command(*arguments(tmp_path, *more))
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert not (tmp_path / "quietcell-out").exists()


def test_reports_quote_the_error_that_the_drive_tests_give():
    sites = measurements.validate_sites(shared_file("measurements"))
    now = measurements.measured_error(sites)
    assert vars(now) == pytest.approx(vars(MEASURED_ERROR), abs=0.15)
    assert now.calibrated_db < 5.2 and now.with_trees_db < now.formula_db
    # The figures that were published with the data, by another implementation of the protocol.
    published_db = [8.1, 7.7, 8.3, 10.7, 9.4]
    assert measurements.errors_db(sites, "formula") == pytest.approx(published_db, abs=0.15)
    for found in (*sites["duke"], *sites["dtu"]):
        assert 0.7 <= found.interval_share <= 0.9
        assert found.depth_db == pytest.approx(found.measured_depth_db, abs=5)


def test_levels_drawn_from_the_models_own_error_bear_it_out(tmp_path):
    places = lattice(10)
    first = validate(tmp_path, [(x, y, -80) for x, y in places])
    errors_db = np.random.default_rng(1).normal(0, first.error.sigma_db, first.bins)
    rows = np.c_[first.survey.points_m[:, :2] - ORIGIN_M, first.models_dbm["predicted"] + errors_db]
    found = validate(tmp_path, rows.tolist()).to_dict()
    assert found["interval_share"] == pytest.approx(0.8, abs=0.04)
    assert found["depth_db"] == pytest.approx(found["measured_depth_db"], abs=1.5)


def test_a_calibration_warns_far_from_its_place_and_its_band(cluttered):
    calibration, (lon, lat, _) = cluttered[0].calibration, TX
    assert calibration.warnings(frequency_mhz=3600, lon=lon, lat=lat) == []
    assert "111.2 km" in calibration.warnings(frequency_mhz=3600, lon=lon, lat=lat + 1)[0]
    assert "not correct 800 MHz" in calibration.warnings(frequency_mhz=800, lon=lon, lat=lat)[0]
