"""The server's half of the map: a city's buildings, streets, relief and addresses."""

import json
from collections.abc import Callable, Mapping

from flask import Blueprint, Response, abort, request

from quietcell_dashboard import loaded
from quietcell_dashboard.figures.plan import Plan

#: An address names its city's revision, so what it gave holds. A day bounds a change of ours.
_KEEP = {"Cache-Control": "private, max-age=86400"}


def plan_named(query: Mapping[str, str]) -> Plan:
    """Of ``citymap.source``."""
    run_id = query.get("run", "")
    if run_id.isascii() and run_id.isdigit() and len(run_id) <= 15:
        return loaded.derived(Plan, loaded.run(int(run_id)).city)
    return loaded.derived(Plan, loaded.city(query.get("city")))


def routes(plan_of: Callable[[Mapping[str, str]], Plan] = plan_named) -> Blueprint:
    """``plan_of`` decides which maps there are."""
    blueprint = Blueprint("plans", __name__, url_prefix="/map")

    @blueprint.get("/<part>")
    def send(part: str) -> Response:
        plan = plan_of(request.args)
        content: object
        match part:
            case "index":
                content = plan.index()
            case "square":
                content = plan.square(request.args.get("name", ""))
            case "overview":
                content = plan.overview
            case "relief":
                content = plan.relief
            case "find":
                content = [place._asdict() for place in plan.find(request.args.get("q", ""))]
            case _:
                abort(404)
        text = json.dumps(content, separators=(",", ":"))
        return Response(text, headers=_KEEP, mimetype="application/json")

    return blueprint
