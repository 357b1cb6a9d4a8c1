"""A run's report, exports and background image, as plain links."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from flask import Blueprint, Response, abort, current_app

import quietcell
from quietcell import DatabaseUnavailable, InputError, QuietcellError, Run
from quietcell.present.figures import padded
from quietcell_dashboard import loaded
from quietcell_dashboard.web.tiles import Bounds, background_png


class Download(NamedTuple):
    label: str
    #: Of an export; None takes the format's own.
    layer: str | None = None


#: By the end of the file's name.
DOWNLOADS = {
    "report.html": Download("Report"),
    "report.pdf": Download("Report as PDF"),
    "exposure.tif": Download("Exposure as GeoTIFF"),
    "layers.gpkg": Download("All layers as GeoPackage"),
    "exposure.geojson": Download("Exposure as GeoJSON"),
    "exposure.parquet": Download("Exposure as GeoParquet"),
    "exposure.csv": Download("Exposure as a table"),
    "buildings.csv": Download("Buildings as a table", "buildings"),
    "samples.parquet": Download("Monte Carlo samples", "samples"),
    "scenario.toml": Download("Settings"),
}
#: The report names its own scripts in its own policy. A header would add to that, not replace it.
_REPORT_POLICY = "frame-ancestors 'none'"

routes = Blueprint("downloads", __name__, url_prefix="/runs/<int:run_id>")


@routes.get("/report")
def report(run_id: int) -> Response:
    page = quietcell.report_html(loaded.run(run_id))
    return Response(page, headers={"Content-Security-Policy": _REPORT_POLICY}, mimetype="text/html")


@routes.get("/download/<name>")
def download(run_id: int, name: str) -> Response:
    if name not in DOWNLOADS:
        abort(404)
    # Nothing that a user named goes into a header.
    saved_as = {"Content-Disposition": f"attachment; filename=quietcell-run-{run_id}-{name}"}
    content = _content(loaded.run(run_id), name)
    return Response(content, headers=saved_as, mimetype="application/octet-stream")


def _content(run: Run, name: str) -> bytes:
    if name == "report.html":
        return quietcell.report_html(run).encode()
    if name == "report.pdf":
        return quietcell.report_pdf(run)
    if name == "scenario.toml":
        return run.scenario.to_toml().encode()
    with TemporaryDirectory(prefix="quietcell-export-") as folder:
        return quietcell.export(run, Path(folder, name), layer=DOWNLOADS[name].layer).read_bytes()


def background_bounds_m(run: Run) -> Bounds:
    west, south, east, north = run.area_m.bounds
    return padded(run.area_m.bounds, 0.75 * max(east - west, north - south))


def background(run: Run) -> bytes:
    return background_png(current_app.config["TILES"], run.city.epsg, background_bounds_m(run))


@routes.get("/background.png")
def background_image(run_id: int) -> Response:
    if current_app.config["TILES"] is None:
        abort(404)
    return Response(background(loaded.run(run_id)), mimetype="image/png")


@routes.app_errorhandler(QuietcellError)
def explain(error: QuietcellError) -> Response:
    missing = isinstance(error, InputError) and not isinstance(error, DatabaseUnavailable)
    return Response(f"quietcell: {error}\n", 404 if missing else 503, mimetype="text/plain")
