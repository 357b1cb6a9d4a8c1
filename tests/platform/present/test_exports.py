"""Every format, read back with GDAL and set against the run and the SQL views."""

import csv
import json
from dataclasses import replace

import duckdb
import geopandas
import numpy as np
import pyarrow.parquet as pq
import pyogrio
import pytest
import rasterio
from pyproj import Transformer

import quietcell
from quietcell.present.exports import writers
from quietcell.present.exports.layers import MAP_LAYERS
from tests.platform.made_runs import FORMULA, MARKUP, bare_and_infeasible, optimised, scenario_of
from tests.platform.maps.made_maps import lonlat

CREDIT = "© OpenStreetMap contributors, ODbL 1.0"
VECTORS = (".gpkg", ".geojson", ".parquet", ".csv")
TO_UTM = Transformer.from_crs(4326, 32632, always_xy=True)


@pytest.fixture(scope="module")
def run():
    return optimised()


def read(path, layer=None):
    """With GDAL, but for Parquet, as the GDAL in the wheels has no driver for it."""
    if path.suffix == ".parquet":
        return geopandas.read_parquet(path)
    if path.suffix == ".csv":
        options = {"X_POSSIBLE_NAMES": "lon", "Y_POSSIBLE_NAMES": "lat", "AUTODETECT_TYPE": "YES"}
        return pyogrio.read_dataframe(path, **options).set_crs(4326)
    return pyogrio.read_dataframe(path, layer=layer)


@pytest.mark.parametrize("suffix", VECTORS)
def test_each_cell_comes_back_at_its_place_with_its_values(run, tmp_path, suffix):
    cells = read(quietcell.export(run, tmp_path / f"cells{suffix}"), "exposure")
    reception = run.outcome.reception

    assert cells.crs.to_epsg() == 4326
    xy_m = np.column_stack(TO_UTM.transform(cells.geometry.x, cells.geometry.y))
    assert np.abs(xy_m - run.outcome.grid.points_m[:, :2]).max() < 0.002
    assert cells.e_v_per_m.to_numpy() == pytest.approx(reception.e_v_per_m)
    assert cells.e_dbuv_per_m.to_numpy() == pytest.approx(20 * np.log10(1e6 * reception.e_v_per_m))
    assert cells.sinr_db.to_numpy() == pytest.approx(reception.sinr_db)
    assert cells.limit_ratio.to_numpy() == pytest.approx((reception.e_v_per_m / 61) ** 2)
    assert cells.covered.mean() == run.result.coverage


def test_a_geotiff_has_each_cell_as_a_pixel_with_units_and_credit(run, tmp_path):
    points_m, reception = run.outcome.grid.points_m, run.outcome.reception
    with rasterio.open(quietcell.export(run, tmp_path / "MAP.TIFF")) as raster:
        assert (raster.crs.to_epsg(), raster.res) == (32632, (2, 2))
        assert dict(zip(raster.descriptions, raster.units, strict=True)) == {
            "e_v_per_m": "V/m",
            "e_dbuv_per_m": "dBµV/m",
            "sinr_db": "dB",
            "limit_ratio": "S/S_limit",
            "covered": None,
        }
        assert raster.tags()["TIFFTAG_COPYRIGHT"] == CREDIT
        # A pixel is the whole cell, out to its corners.
        for shift_m in (-0.99, 0.99):
            sampled = np.array(list(raster.sample(points_m[:, :2] + shift_m)))
            assert sampled[:, 0] == pytest.approx(reception.e_v_per_m, rel=1e-6)
        assert sampled[:, 4].mean() == pytest.approx(run.result.coverage)
        assert raster.read(1, masked=True).count() == len(points_m)
        assert np.isnan(next(raster.sample([TO_UTM.transform(*lonlat(0, 0))]))).all()


def test_every_vector_format_carries_the_credit_and_the_units(run, tmp_path):
    gpkg, geojson, parquet, table = (quietcell.export(run, tmp_path / f"a{s}") for s in VECTORS)
    in_parquet = {
        key.decode(): text.decode() for key, text in pq.read_schema(parquet).metadata.items()
    }

    for about in (
        pyogrio.read_info(gpkg, layer="exposure")["layer_metadata"],
        json.loads(geojson.read_text(encoding="utf-8")),
        in_parquet,
    ):
        assert about["credit"] == CREDIT
        assert json.loads(about["units"])["e_dbuv_per_m"] == "dBµV/m"
        assert "with the beam aimed at that spot" in str(about)
    assert set(read(table).credit) == {CREDIT}
    geo = json.loads(in_parquet["geo"])
    assert geo["columns"][geo["primary_column"]]["encoding"] == "WKB"


def test_a_geopackage_holds_every_layer_and_replaces_an_older_file(run, tmp_path):
    path = quietcell.export(run, tmp_path / "all.gpkg")
    counts = {name: len(read(path, name)) for name, _ in pyogrio.list_layers(path)}

    assert counts == {
        "exposure": run.result.cells,
        "facades": len(run.assessment.facades),
        "buildings": 3,
        "places": 1,
        "mast": 1,
        "candidates": run.result.evaluations,
        "walks": 5 * 30,
    }
    mast = read(path, "mast").iloc[0]
    assert (mast.geometry.x, mast.geometry.y) == pytest.approx((run.result.lon, run.result.lat))
    assert mast.eirp_dbm == run.result.eirp_dbm
    assert {FORMULA, MARKUP} < set(read(path, "buildings").name)
    assert len(pyogrio.list_layers(quietcell.export(run, path, layer="mast"))) == 1


@pytest.mark.parametrize("suffix", VECTORS)
def test_every_layer_is_written_even_if_it_is_empty(tmp_path, suffix):
    run = bare_and_infeasible()
    counts = {
        layer: len(read(quietcell.export(run, tmp_path / f"{layer}{suffix}", layer=layer)))
        for layer in MAP_LAYERS
    }

    empty = [layer for layer in counts if not counts[layer]]
    assert empty == ["facades", "buildings", "places", "roofs"]


@pytest.mark.parametrize("suffix", VECTORS)
def test_a_cell_that_no_path_reaches_has_no_level(run, tmp_path, suffix):
    reception = run.outcome.reception
    dark = replace(
        reception,
        sinr_db=np.r_[-np.inf, reception.sinr_db[1:]],
        e_squared={mhz: np.r_[0, values[1:]] for mhz, values in reception.e_squared.items()},
    )
    findings = replace(run.findings, outcome=replace(run.outcome, reception=dark))
    path = quietcell.export(replace(run, findings=findings), tmp_path / f"dark{suffix}")
    first = read(path, "exposure").iloc[0]

    assert first.e_v_per_m == 0
    assert np.isnan([first.e_dbuv_per_m, first.sinr_db]).all()


def test_names_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(run, tmp_path):
    def rows(layer):
        path = quietcell.export(run, tmp_path / f"{layer}.csv", layer=layer)
        return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))

    assert f"'{FORMULA}" in {row["name"] for row in rows("buildings")}
    assert {row["scenario"] for row in rows("exposure")} == {"'@square"}
    assert min(float(row["sinr_db"]) for row in rows("exposure")) == min(
        run.outcome.reception.sinr_db
    )


def test_the_samples_give_the_reported_exposure(run, tmp_path):
    path = quietcell.export(run, tmp_path / "walkers.parquet", layer="samples")
    walkers = duckdb.connect().read_parquet(str(path))
    means = walkers.aggregate("avg(e_v_per_m) AS mean", "run").aggregate("count(*), avg(mean)")
    [(p95_v_per_m,)] = walkers.aggregate("quantile_cont(e_v_per_m, 0.95)").fetchall()

    assert means.fetchall()[0] == pytest.approx(
        (run.result.monte_carlo_runs, run.result.mean_exposure_v_per_m)
    )
    assert p95_v_per_m == pytest.approx(run.result.p95_exposure_v_per_m, rel=3e-4)


@pytest.mark.parametrize(
    ("name", "layer", "cause"),
    [
        ("a.xlsx", None, "names no format"),
        ("a", None, "names no format"),
        ("a.csv", "walkers", "there is no layer"),
        ("a.csv", "samples", "end the name in .parquet"),
        ("a.tif", "facades", "only the layer exposure"),
        ("a" * 300 + ".csv", None, "cannot write"),
        ("a\0.csv", None, "cannot write"),
    ],
    ids=range(7),
)
def test_what_cannot_be_written_is_refused(run, tmp_path, name, layer, cause):
    with pytest.raises(quietcell.InputError, match=cause):
        quietcell.export(run, tmp_path / name, layer=layer)

    assert not list(tmp_path.iterdir())


def test_a_name_that_means_something_to_gdal_is_only_a_name(run, tmp_path):
    path = quietcell.export(run, tmp_path / "new folder.zip" / "Süd!a:b.gpkg", layer="mast")

    assert len(read(path.rename(tmp_path / "plain.gpkg"))) == 1


def test_an_interrupted_export_leaves_the_older_file(run, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    path = tmp_path / "kept.csv"
    path.write_text("older")
    monkeypatch.setattr(writers, "write_csv", interrupt)
    with pytest.raises(KeyboardInterrupt):
        quietcell.export(run, path)

    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]


def test_the_command_exports_what_the_views_show(database, command, tmp_path):
    run = quietcell.evaluate(scenario_of(tmp_path), at=lonlat(2, 3))
    path = tmp_path / "stored.gpkg"
    done = command("export", "@square", path, "--json")

    assert json.loads(done.stdout) == {"run_id": 1, "file": str(path), "bytes": path.stat().st_size}
    for layer in ("exposure", "facades"):
        query = f"SELECT ST_X(geom), ST_Y(geom), height_m, e_v_per_m, limit_ratio FROM {layer}"
        frame = read(path, layer)
        columns = (frame.geometry.x, frame.geometry.y, frame.height_m, frame.e_v_per_m)
        exported, stored = (
            table[np.lexsort(table[:, :3].round(7).T)]
            for table in (np.c_[*columns, frame.limit_ratio], np.array(quietcell.sql(query).rows))
        )
        assert np.abs(exported - stored)[:, :2].max() < 1e-9
        assert exported == pytest.approx(stored, rel=1e-5)
    samples = quietcell.export(quietcell.load_run(1), tmp_path / "all.parquet", layer="samples")
    assert pq.read_metadata(samples).num_rows == run.outcome.exposure.walkers
