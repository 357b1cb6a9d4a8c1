"""The map component. It fetches its city from ``web.plans``, and draws ``layers`` over it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any
from urllib.parse import urlencode

from dash import html
from dash.development.base_component import Component

from quietcell import Run
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.figures.layers import Layer, Scale


class MapView(Component):
    """Its other half is ``assets/map/component.js``. Positions are in the city's metres.

    A callback may set ``layers``, ``source``, ``view_m``, ``drawing``, ``pin`` and ``link``. The
    map sets ``click`` (``x_m``, ``y_m``, ``building``, ``part``, ``searched``) and ``drawn``, the
    corners of a finished polygon.
    """

    _namespace = "quietcell"
    _type = "MapView"

    def __init__(self, **properties: Any) -> None:
        self._children_props, self._base_nodes = [], ["children"]
        self._prop_names = self.available_properties = [
            *("id", "label", "source", "layers", "view_m", "search", "link"),
            *("drawing", "pin", "click", "drawn", "scale"),
        ]
        self._valid_wildcard_attributes = self.available_wildcard_properties = []
        super().__init__(**properties)  # type: ignore[no-untyped-call]


def source(*, city: str | None = None, run: Run | None = None) -> str | None:
    """Names a city's newest revision, or a run's neighbourhood as it was, to the server."""
    if run is not None:
        return urlencode({"run": run.run_id, "as_of": run.finished_at.timestamp()})
    if city is not None:
        return urlencode({"city": city, "as_of": loaded.imported_at(city).timestamp()})
    return None


def city_map(
    identity: str,
    *,
    label: str,
    city: str | None = None,
    run: Run | None = None,
    layers: Sequence[Layer] = (),
    view_m: Sequence[float] | None = None,
    kind: str = "map",
    search: bool = True,
    link: bool | dict[str, Any] = False,
    drawing: bool = False,
) -> ui.Node:
    """A map that fills a box whose size the style sheet gives to class ``kind``.

    ``view_m`` (west, south, east, north) is in sight at first; else the whole city. With ``link``
    the address keeps the view and the last click. As a dictionary it may also give the ``path`` to
    copy, and the ``values`` of controls by their ids, which the address then keeps too.
    """
    view = MapView(
        id=identity,
        label=label,
        source=source(city=city, run=run),
        layers=list(layers),
        view_m=None if view_m is None else [float(edge_m) for edge_m in view_m],
        search=search,
        link=link,
        drawing=drawing,
    )
    return html.Div(view, className=f"figure {kind}")


class _ColourBar(MapView):
    _type = "ColourBar"


def colour_bar(scale: Scale) -> ui.Node:
    """A map's colour bar, for a figure that is no map."""
    return _ColourBar(scale=asdict(scale))
