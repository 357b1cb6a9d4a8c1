"""Pages without a browser, and the downloads, on a real database."""

import json
import math
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import rasterio
from plotly.io.json import to_json_plotly

import quietcell
from quietcell.store.runs import fail_run
from quietcell_dashboard import router
from quietcell_dashboard.app import create_app
from quietcell_dashboard.figures.pairs import difference
from quietcell_dashboard.web import downloads, tiles, uploads
from tests.dashboard import riverside
from tests.platform.maps.made_maps import lonlat


@pytest.fixture(scope="module")
def runs(module_database, tmp_path_factory):
    """One place with enough power, and with far too little."""
    quietcell.import_city(riverside.write_map(tmp_path_factory.mktemp("map")), "riverside")
    study = riverside.scenario(interferers=[])
    return [quietcell.evaluate(study, at=lonlat(0, 0), eirp_dbm=dbm) for dbm in (60, 0)]


@pytest.fixture(scope="module")
def server():
    return create_app().server


@pytest.fixture(scope="module")
def shown(server):
    def text_of(path, **query):
        with server.test_request_context():
            page = to_json_plotly(router.page_at(path, query, None))
        return json.dumps(json.loads(page), ensure_ascii=False)

    return text_of


def test_an_empty_database_invites_to_the_demo(database, shown):
    assert "Run the demo" in shown("/")
    assert "No runs yet" in shown("/runs")


def test_an_infeasible_run_shows_its_gaps_and_what_to_try(runs, shown):
    page = shown(f"/runs/{runs[1].run_id}")
    assert "The required coverage cannot be met" in page
    assert f"It would take {runs[1].result.needed_eirp_dbm:.2f} dBm" in page
    assert "Give it more power" in page
    assert "Not covered" in page
    assert "cannot be met" not in shown(f"/runs/{runs[0].run_id}")
    assert "Coverage not met" in shown("/runs")


def test_a_failed_run_gives_its_cause_and_does_not_displace_the_last_answer(runs, shown):
    failed = quietcell.queue_run(riverside.scenario())
    fail_run(failed, "the disk is full")
    assert "The disk is full." in shown(f"/runs/{failed}")
    assert "Run it again" in shown(f"/runs/{failed}")
    assert "A newer run of hall has failed" in shown("/")
    assert "A mast on" in shown("/")


@pytest.mark.parametrize("path", ["/runs/999", "/runs/1/vs/999", "/runs/one", "/runs/0", "/else"])
def test_an_address_that_leads_nowhere_says_so(runs, shown, path):
    assert "Nothing here" in shown(path)


@pytest.mark.parametrize("path", ["/", "/new", "/runs", "/runs/1", "/schedules"])
def test_every_page_explains_a_database_that_is_down(server, shown, path, monkeypatch, tmp_path):
    monkeypatch.setenv("QUIETCELL_DATABASE_URL", f"postgresql://me:hidden@/x?host={tmp_path}")
    page = shown(path)
    assert "The database is not answering" in page
    assert "hidden" not in page
    assert server.test_client().get("/runs/1/report").status_code == 503


def test_the_difference_of_two_powers_is_that_many_decibels_everywhere(runs):
    change = difference(*runs)
    assert len(change.change_db) == runs[0].result.cells
    assert change.change_db == pytest.approx(-60, abs=1e-3)


def test_a_schedules_past_runs_make_its_trend(runs, shown):
    schedule = quietcell.add_schedule(riverside.scenario(), "0 0 29 2 *")
    for days_ago, run in enumerate(runs):
        quietcell.sql(
            "INSERT INTO quietcell.schedule_tick (schedule_id, due_at, run_id)"
            " VALUES (%s, now() - %s * interval '1 day', %s)",
            [schedule.schedule_id, days_ago, run.run_id],
        )
    page = shown("/schedules")
    assert f"29 Feb {schedule.next_at.year}, 00:00 UTC" in page
    assert '"y": [0.0, 60.0]' in page


@pytest.mark.parametrize("name", downloads.DOWNLOADS)
def test_every_download_is_a_file_of_its_kind(runs, server, name):
    marks = {
        "html": b"<!DOCTYPE html>",
        "pdf": b"%PDF-",
        "tif": b"II*",
        "gpkg": b"SQLite format 3",
        "geojson": b"FeatureCollection",
        "parquet": b"PAR1",
        "csv": b"e_v_per_m",
        "toml": b'name = "hall"',
    }
    reply = server.test_client().get(f"/runs/{runs[0].run_id}/download/{name}")
    assert marks[name.rpartition(".")[2]] in reply.data[:300]
    assert reply.headers["Content-Disposition"].endswith(f"run-{runs[0].run_id}-{name}")


@pytest.mark.parametrize("path", ["1/download/other.csv", "999/report", "1/background.png"])
def test_other_downloads_do_not_exist(runs, server, path):
    assert server.test_client().get(f"/runs/{path}").status_code == 404


@pytest.mark.parametrize("setting", ["city", "antenna.element", "limits.rule"])
def test_a_study_from_the_form_never_looks_at_a_file_on_the_server(runs, tmp_path, setting):
    def refusal():
        table, _, key = setting.partition(".")
        with pytest.raises(quietcell.InputError) as raised:
            quietcell.queue_run(riverside.scenario(**{table: {key: path} if key else path}))
        return str(raised.value)

    path = str(tmp_path / "Riverside.osm")
    without_the_file = refusal()
    riverside.write_map(tmp_path)
    assert refusal() == without_the_file


def test_an_uploads_name_is_never_a_path(server, tmp_path):
    content = riverside.write_map(tmp_path).read_bytes()
    name = {"name": str(tmp_path / "Chosen.OSM")}
    reply = server.test_client().post(
        f"/uploads/{uploads.new_tray()}", query_string=name, data=content
    )
    assert reply.json["name"] == "Chosen.OSM"
    assert [path.name for path in tmp_path.iterdir()] == ["Riverside.osm"]


class QuadrantTiles(BaseHTTPRequestHandler):
    """Red east of the town's middle and green north of it, in Web Mercator's own formulas."""

    def do_GET(self):
        zoom, x, y = map(int, self.path.strip("/").split("/"))
        columns, rows = ((n + (np.arange(256) + 0.5) / 256) / 2**zoom for n in (x, y))
        lon = 360 * columns - 180
        lat = np.degrees(np.arctan(np.sinh(math.pi * (1 - 2 * rows))))
        east, north = np.meshgrid(lon > lonlat(0, 0)[0], lat > lonlat(0, 0)[1])
        pixels = 255 * np.array([east, north, north & False], np.uint8)
        size = {"width": 256, "height": 256, "count": 3, "dtype": "uint8"}
        with rasterio.MemoryFile() as file:
            with file.open(driver="PNG", transform=rasterio.Affine.scale(2), **size) as png:
                png.write(pixels)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(file.read())

    def log_message(self, *_):
        pass


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:rasterio")
def test_background_tiles_meet_the_map_within_a_metre(runs, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), QuadrantTiles) as source:
        threading.Thread(target=source.serve_forever, args=(0.01,), daemon=True).start()
        app = create_app(
            tiles.TileSource(f"http://127.0.0.1:{source.server_port}/{{z}}/{{x}}/{{y}}")
        )
        png = app.server.test_client().get(f"/runs/{runs[0].run_id}/background.png").data
        source.shutdown()
    with rasterio.MemoryFile(png) as file, file.open() as image:
        red, green, _ = image.read() > 127
    west, _, east, _ = downloads.background_bounds_m(runs[0])
    metre = round(len(red) / (east - west))
    near = np.ix_(*[[len(red) // 2 - metre, len(red) // 2 + metre]] * 2)
    assert red[near].tolist() == [[False, True], [False, True]]
    assert green[near].tolist() == [[True, True], [False, False]]
