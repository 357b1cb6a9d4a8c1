"""A task that begins with files: they are previewed as they arrive, and a button then uses them."""

from collections.abc import Callable
from typing import Any, TypeVar

from dash import Input, State, ctx, set_props

from quietcell_dashboard import ui
from quietcell_dashboard.callbacks import on
from quietcell_dashboard.pages.parts.forms import TABLE_LABELS, Filled, Form, name_in
from quietcell_dashboard.pages.parts.waiting import Panel

#: A chore, and what makes a part of the page from its result.
Work = tuple[Callable[[], Any], Callable[[Any], ui.Node]]
Planner = TypeVar("Planner", bound=Callable[[Filled], Work | None])


class Task:
    def __init__(self, form: Form, *, action: str, failure: str) -> None:
        self.form, self._action = form, action
        self._preview = Panel(f"{form.key}-preview", "That could not be read", form, passing=False)
        self.outcome = Panel(f"{form.key}-outcome", failure, form)

    def layout(self, *cards: ui.Node) -> ui.Node:
        """The form's cards, beside the preview and the button."""
        button = ui.button(self._action, f"{self.form.key}-act", symbol="check")
        panels = self.outcome.node(), self._preview.node(self._nothing_yet())
        read = ui.card("How the files were read", *panels, tools=button)
        return ui.columns(ui.stack(*cards), read, kind="form-and-preview")

    def _nothing_yet(self) -> ui.Node:
        text = f"Each is read as it arrives. Nothing is stored before you press “{self._action}”."
        return ui.placeholder("upload", "No file yet", text)

    def previews(self, *fields: str) -> Callable[[Planner], Planner]:
        """For a function that plans the reading, anew when the files or these fields change."""

        def register(plan: Planner) -> Planner:
            @on(*self.form.whole(Input), self._preview.token)
            def preview(*values: Any) -> None:
                changed = list(ctx.triggered_prop_ids.values())
                if any("upload" in one for one in changed):
                    self.outcome.show(None)
                elif not any(name_in(one) in (*fields, *TABLE_LABELS) for one in changed):
                    return
                self._preview.drop(values[-1])
                with self._preview.refusing():
                    if work := plan(self.form.filled()):
                        self._preview.begin(*work)
                    else:
                        self._preview.show(self._nothing_yet())

            return plan

        return register

    def acts(self, plan: Planner) -> Planner:
        """For a function that plans what the button does."""

        @on(Input(f"{self.form.key}-act", "n_clicks"), *self.form.whole(State), self.outcome.token)
        def act(*values: Any) -> None:
            if self.outcome.is_busy(values[-1]):
                return
            for field in ctx.states_list[0]:
                set_props(field["id"], {"error": None})
            with self.outcome.refusing():
                if work := plan(self.form.filled()):
                    self.outcome.begin(*work)

        return plan
