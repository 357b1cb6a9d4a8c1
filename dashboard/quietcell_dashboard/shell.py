"""The frame around every page: the theme, the navigation and the credits."""

import dash_mantine_components as dmc
from dash import dcc, html

from quietcell_dashboard import routes, ui

_TEAL = "#f0fdfa #ccfbf1 #99f6e4 #5eead4 #2dd4bf #14b8a6 #0f766e #115e59 #134e4a #042f2e"
_FONT = "Inter, system-ui, sans-serif"
_THEME = {
    "colors": {"brand": _TEAL.split()},
    "primaryColor": "brand",
    "black": "#14232e",
    "fontFamily": _FONT,
    "headings": {"fontFamily": _FONT},
    "defaultRadius": "md",
    "respectReducedMotion": True,
}


def layout() -> ui.Node:
    logo = html.Img(src="/assets/logo.svg", alt="", width=30, height=30)
    brand = dcc.Link([logo, "quietcell"], href="/", className="brand")
    credits = html.Footer(
        "Results are planning estimates, not certificates of compliance. "
        "OpenStreetMap data © OpenStreetMap contributors, ODbL.",
        className="credits",
    )
    skip = html.Button("Skip to the page", className="skip")
    bar = html.Header(html.Div([skip, brand, html.Nav(id="navigation")]), className="bar")
    return dmc.MantineProvider(
        [
            dcc.Location(id="url"),
            dcc.Location(id="redirect", refresh="callback-nav"),
            # Written to have the current page built again.
            dcc.Store(id="rebuild"),
            # The new study's form as it was left, for a reload or a look at another page.
            dcc.Store(id="draft", storage_type="session"),
            dmc.NotificationContainer(id="toasts", position="top-right"),
            html.Div([bar, html.Main(id="page", tabIndex=-1), credits], className="frame"),
        ],
        theme=_THEME,
        forceColorScheme="light",
    )


def navigation(path: str) -> ui.Node:
    section = "/" + path.strip("/").partition("/")[0]
    return [
        dcc.Link([ui.icon(symbol), label], href=href, className="current" * (href == section))
        for _, href, label, symbol in sorted(routes.sections.values())
    ]
