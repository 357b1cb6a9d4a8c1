"""What a visitor sees when something is wrong."""

import logging

from dash import Input, html

import quietcell
from quietcell import DatabaseUnavailable, InputError, QuietcellError
from quietcell_dashboard import ui
from quietcell_dashboard.callbacks import on

log = logging.getLogger(__name__)

_UNEXPECTED = "The details are in the log of the server. Nothing that is stored has been harmed."


def page(error: Exception) -> ui.Node:
    if isinstance(error, DatabaseUnavailable):
        return _database_down(error)
    if isinstance(error, InputError):
        return not_found(ui.sentence(error))
    explanation = html.P(_explain(error), className="lead")
    return ui.message_page("alert", "This page could not be shown", explanation, _ways_on())


def report(error: Exception) -> None:
    """Tell of a callback that failed, and leave the page as it is."""
    down = isinstance(error, DatabaseUnavailable)
    ui.toast("The database is not answering" if down else "That did not work", _explain(error))


def _explain(error: Exception) -> str:
    if isinstance(error, QuietcellError):
        return ui.sentence(error)
    log.error("A request failed", exc_info=error)
    return _UNEXPECTED


def not_found(explanation: str) -> ui.Node:
    return ui.message_page("map", "Nothing here", html.P(explanation, className="lead"), _ways_on())


def _ways_on() -> ui.Node:
    runs = ui.link_button("All runs", "/runs", symbol="list", primary=True)
    return ui.row([runs, ui.link_button("New study", "/new", symbol="plus")])


def _database_down(error: DatabaseUnavailable) -> ui.Node:
    steps = [
        [ui.command("quietcell doctor"), " tells what is missing."],
        [ui.command("quietcell db start"), " starts quietcell's own database."],
        ["For another server, check ", ui.command("QUIETCELL_DATABASE_URL"), "."],
    ]
    return ui.message_page(
        "database",
        "The database is not answering",
        html.P(
            "Cities and runs are kept there. Queued runs go on when it is back.", className="lead"
        ),
        ui.notice("warning", None, ui.sentence(error)),
        html.H3("On the server"),
        ui.bullets(steps),
        ui.waiting("This page comes back by itself."),
        ui.poll("database-poll", 3),
    )


@on(Input("database-poll", "n_intervals"))
def wait_for_database(_polls: int) -> None:
    try:
        quietcell.list_runs(limit=1)
    except DatabaseUnavailable:
        return
    ui.rebuild()
