"""A place on a page that shows a chore's progress, and then what came of it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import dash_mantine_components as dmc
from dash import MATCH, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.exceptions import PreventUpdate

from quietcell import DatabaseUnavailable, InputError, QuietcellError
from quietcell_dashboard import ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.parts.forms import Form
from quietcell_dashboard.web import chores
from quietcell_dashboard.web.chores import Chore

T = TypeVar("T")

_POLL_S = 0.7
_sequels: WeakKeyDictionary[Chore[Any], Callable[[], ui.Node]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Panel:
    key: str
    #: The title above an error.
    failure: str
    #: Whose labels an error speaks of.
    form: Form
    #: Whether ``assets/tasks.js`` takes an error away as soon as the visitor changes a field.
    passing: bool = True

    def node(self, *children: ui.Node) -> ui.Node:
        return html.Div(
            [
                html.Div(list(children), id=self._id("shown"), className="passing" * self.passing),
                dcc.Store(id=self._id("token")),
            ],
            className="work",
        )

    @property
    def token(self) -> State:
        """Of the chore that it began last."""
        return State(self._id("token"), "data")

    def _id(self, role: str) -> dict[str, str]:
        return {"panel": self.key, "role": role}

    def show(self, content: ui.Node) -> None:
        set_props(self._id("shown"), {"children": content})

    def is_busy(self, token: str | None) -> bool:
        """Whether the chore goes on, so that a second press of its button does not repeat it."""
        with suppress(InputError):
            return not chores.find(token).ended.is_set()
        return False

    def has_failed(self, token: str | None) -> bool:
        with suppress(InputError):
            return chores.find(token).has_failed
        return False

    def drop(self, token: str | None) -> None:
        """Stop a chore whose result is no longer wanted."""
        with suppress(InputError):
            chores.find(token).stop()
        self.show(None)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Shows bad input here."""
        try:
            yield
        except DatabaseUnavailable:
            raise
        except InputError as error:
            self.show(self._problem(error))

    def _problem(self, error: Exception) -> ui.Node:
        text = self.form.reworded(error)
        # A file's name keeps its case.
        begins_with_file = "." in text.split(" ")[0]
        return ui.notice("bad", self.failure, text if begins_with_file else ui.sentence(text))

    def begin(self, work: Callable[[], T], then: Callable[[T], ui.Node]) -> None:
        """From within a callback. ``then`` is called in another one, and gives what is shown."""
        chore = Chore(work)
        warnings = chore.warnings

        def sequel(token: str = chore.token) -> ui.Node:
            try:
                shown = then(chores.find(token).result())
            except QuietcellError as error:
                return self._problem(error)
            told = [ui.notice("warning", None, self.form.reworded(text)) for text in warnings]
            return ui.stack(*told, shown) if told else shown

        _sequels[chore] = sequel
        set_props(self._id("token"), {"data": chore.token})
        self.show(_progress(chore, self.key))


def _part(role: str, token: Any = MATCH, panel: Any = MATCH) -> dict[str, Any]:
    return {"chore": token, "in": panel, "role": role}


def _progress(chore: Chore[Any], panel: str) -> ui.Node:
    def part(role: str) -> dict[str, Any]:
        return _part(role, chore.token, panel)

    line = html.Div(
        [dmc.Loader(size="sm"), html.Span(_stage(chore), id=part("stage"))], className="waiting"
    )
    cancel = ui.button("Cancel", part("cancel"), variant="default", size="xs")
    poll = ui.poll(part("poll"), _POLL_S)
    waiting = [ui.spread(line, cancel), poll, dcc.Store(id=part("ended"))]
    return html.Div(html.Div(waiting), id=part("outcome"), **_POLITE)


_POLITE: dict[str, Any] = {"aria-live": "polite"}


def _stage(chore: Chore[Any]) -> ui.Node:
    minutes, seconds = divmod(int(time.monotonic() - chore.began_s), 60)
    unspoken: dict[str, Any] = {"aria-hidden": "true"}
    return [chore.stage, html.Span(f" · {minutes}:{seconds:02}", **unspoken)]


@on(
    Output(_part("stage"), "children"),
    Output(_part("poll"), "disabled"),
    Output(_part("ended"), "data"),
    Input(_part("poll"), "n_intervals"),
)
def follow(_polls: int) -> tuple[ui.Node, Any, Any]:
    """It only notes the end: Dash drops an answer that comes after the next poll."""
    with suppress(InputError):
        chore = chores.find(ctx.triggered_id["chore"])
        if not chore.ended.is_set():
            return _stage(chore), no_update, no_update
    return no_update, True, True


@on(Output(_part("outcome"), "children"), Input(_part("ended"), "data"))
def conclude(ended: bool | None) -> ui.Node:
    if not ended:
        raise PreventUpdate
    try:
        return _sequels[chores.find(ctx.triggered_id["chore"])]()
    except InputError as error:
        return ui.notice("bad", None, ui.sentence(error))


@on(Output(_part("cancel"), "loading"), Input(_part("cancel"), "n_clicks"))
def cancel(_clicks: int) -> bool:
    chores.find(ctx.triggered_id["chore"]).stop()
    return True
