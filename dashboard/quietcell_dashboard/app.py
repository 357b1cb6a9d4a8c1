"""The Dash application."""

import logging
from pathlib import Path

from dash import Dash, _dash_renderer
from flask import Response

from quietcell.present.figures import SCALE_BAR_SCRIPT
from quietcell_dashboard import callbacks, router, routes, shell
from quietcell_dashboard.pages import problems
from quietcell_dashboard.web import downloads, headers, plans
from quietcell_dashboard.web.tiles import TileSource

_PLOTLY = "/_dash-component-suites/plotly/package_data/plotly.min.js"
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<title>{%title%}</title>
<link rel="icon" href="/assets/logo.svg" type="image/svg+xml">
<link rel="preload" href="/assets/fonts/inter-latin.woff2" as="font" crossorigin>
{%css%}
</head>
<body>
<noscript>The quietcell dashboard needs JavaScript.</noscript>
{%app_entry%}
{%config%}
{%scripts%}
{%renderer%}
</body>
</html>"""


def create_app(tiles: TileSource | None = None) -> Dash:
    # The Mantine components need React 19, and Dash has no public way to ask for it.
    _dash_renderer._set_react_version("19.2.4")  # type: ignore[no-untyped-call]
    app = Dash(
        __name__,
        title="quietcell",
        update_title=None,
        index_string=_INDEX,
        assets_folder=str(Path(__file__).with_name("assets")),
        external_scripts=["/scalebar.js"],
        # Each page brings its own components.
        suppress_callback_exceptions=True,
        on_error=problems.report,
        shared_storage=None,
        enable_mcp=False,
        add_log_handler=False,
    )
    app.layout = shell.layout()
    callbacks.install(app)
    server = app.server
    server.config["TILES"] = tiles
    for blueprint in (downloads.routes, plans.routes(), *routes.blueprints):
        server.register_blueprint(blueprint)
    server.get("/scalebar.js")(lambda: Response(SCALE_BAR_SCRIPT, mimetype="text/javascript"))
    headers.add_compression(server)
    headers.add_headers(server, app.csp_hashes())
    # It warns whenever a browser asks for a dozen scripts at once.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    return app


def warm_up(app: Dash) -> None:
    """Start the database and build the first page, so that the first visitor waits for neither."""
    with app.server.test_request_context():
        router.page_at("/", {}, None)
    app.server.test_client().get(_PLOTLY, headers={"Accept-Encoding": "gzip"})
