"""One page, which looks an address up in the runs that were published. It only reads."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

from flask import Flask, Response, abort, render_template, request, send_from_directory
from werkzeug.exceptions import HTTPException

from quietcell import DatabaseUnavailable, InputError, QuietcellError, Run
from quietcell.database import engine
from quietcell.present import words
from quietcell.present.verdict import verdict
from quietcell_dashboard import loaded, ui
from quietcell_dashboard.figures import citymap, run_map
from quietcell_dashboard.figures.plan import Place, Plan, plain_words
from quietcell_dashboard.public import answers
from quietcell_dashboard.web import headers, plans

_ASSETS = Path(__file__).parents[1] / "assets"
_PROBLEMS = {
    404: "There is nothing at this address.",
    405: "This page can only be read.",
    503: "The predictions cannot be read just now. Please try again later.",
}


class _Match(NamedTuple):
    run: Run
    place: Place

    @property
    def query(self) -> dict[str, Any]:
        place = self.place
        where = {"building": place.building} if place.building else {"street": place.label}
        return {"run": self.run.run_id, **where}


def forbid_writes() -> None:
    """Have the database refuse every change that this process asks for."""
    engine().update_execution_options(postgresql_readonly=True)


def create_site(run_ids: Sequence[int]) -> Flask:
    """Raises ``InputError`` unless all of these runs are finished. No other can be reached."""
    published = {str(run_id): run_id for run_id in run_ids}
    # A search asks every run, so all are kept.
    load = loaded.run_loader(len(published))
    for run_id in published.values():
        load(run_id)

    def named(query: Mapping[str, str]) -> Run:
        if query.get("run") not in published:
            abort(404)
        return load(published[query["run"]])

    def remaining() -> list[Run]:
        runs = []
        for run_id in published.values():
            try:
                runs.append(load(run_id))
            except DatabaseUnavailable:
                raise
            except InputError:
                continue  # Deleting a run withdraws it.
        return runs or abort(404)

    site = Flask(__name__, template_folder=".")
    site.register_blueprint(plans.routes(lambda query: loaded.derived(Plan, named(query).city)))
    site.add_url_rule(
        "/assets/<path:name>", "assets", lambda name: send_from_directory(_ASSETS, name)
    )
    site.register_error_handler(HTTPException, _problem)
    site.register_error_handler(QuietcellError, _problem)
    headers.add_compression(site)
    headers.add_headers(site, ())

    @site.before_request
    def only_read() -> None:
        if request.method not in ("GET", "HEAD"):
            abort(405, valid_methods=["GET", "HEAD"])

    @site.get("/")
    def page() -> str:
        runs, query = remaining(), request.args.to_dict()
        typed = query.get("q", "").strip()[:200]
        # The plan that the visitor chose answers first.
        chosen = [named(query)] if "run" in query else []
        matches = _find(chosen, typed) or _find(runs, typed)
        if len(matches) == 1:
            query = {key: str(value) for key, value in matches.pop().query.items()}
        run = named(query) if "run" in query else runs[0]
        return _render(run, runs, _answer(run, query), typed, matches)

    return site


def _find(runs: list[Run], typed: str) -> list[_Match]:
    """A name or an address that was typed in full stands alone."""
    found = [
        _Match(run, place) for run in runs for place in loaded.derived(Plan, run.city).find(typed)
    ]
    asked = plain_words(typed)
    exact = [one for one in found if asked in map(plain_words, one.place[:2])]
    return exact or found


def _answer(run: Run, query: Mapping[str, str]) -> answers.Answer | None:
    if building := query.get("building"):
        return answers.of_building(run, building) if run.city.solids_of(building) else abort(404)
    if street := query.get("street"):
        return answers.of_street(run, street) or abort(404)
    if "at" not in query:
        return None
    try:
        x_m, y_m = map(float, query["at"].split(","))
    except ValueError:
        abort(404)
    return answers.at(run, x_m, y_m) if math.hypot(x_m, y_m) < 1e8 else abort(404)


@lru_cache(maxsize=8)
def _map(run: Run) -> dict[str, Any]:
    shown = {"layers": run_map.drawn(run), "view_m": run_map.view_m(run)}
    return shown | {"label": "Map of the predictions", "source": citymap.source(run=run)}


def _render(
    run: Run, runs: list[Run], answer: answers.Answer | None, typed: str, matches: list[_Match]
) -> str:
    found = verdict(run.result)
    return render_template(
        "page.html",
        title=answer.title if answer else "Radio exposure at your address",
        run=run,
        runs=runs,
        typed=typed,
        matches=[(f"/?{urlencode(one.query)}", one) for one in matches],
        answer=answer,
        verdict=found,
        tone=ui.tone_of(found),
        plan=answers.plan(run),
        background=answers.background(run),
        disclaimer=words.DISCLAIMER,
        map=_map(run) | {"pin": answer and answer.pin_m, "run": run.run_id},
    )


def _problem(error: Exception) -> Response:
    """Tells a visitor nothing of the server or of its database."""
    if isinstance(error, HTTPException):
        response = Response(status=error.code, headers=error.get_headers())
    else:
        is_missing = isinstance(error, InputError) and not isinstance(error, DatabaseUnavailable)
        response = Response(status=404 if is_missing else 503)
    problem = _PROBLEMS.get(response.status_code, "This page could not be shown.")
    response.set_data(render_template("page.html", title=problem, problem=problem))
    return response
