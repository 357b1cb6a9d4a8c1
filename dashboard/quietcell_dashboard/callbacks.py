"""A callback registry that, unlike Dash's global one, can equip more than one application."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from dash import Dash, ctx
from dash.exceptions import PreventUpdate

Handler = TypeVar("Handler", bound=Callable[..., Any])

_COUNTERS = (".n_clicks", ".n_submit", ".submit_n_clicks", ".n_intervals")
_installers: list[Callable[[Dash], object]] = []


def on(*dependencies: Any, initial: bool = False, **options: Any) -> Callable[[Handler], Handler]:
    """Like ``dash.callback``. Only if ``initial`` does it run when its output first appears."""

    def remember(handler: Handler) -> Handler:
        guarded = handler if initial else _after_an_action(handler)
        options["prevent_initial_call"] = not initial
        _installers.append(lambda app: app.callback(*dependencies, **options)(guarded))
        return handler

    return remember


def _after_an_action(handler: Callable[..., Any]) -> Callable[..., Any]:
    """Dash also calls back when a button is added to a page, as if it had been clicked."""

    @wraps(handler)
    def guarded(*values: Any) -> Any:
        changes = list(ctx.triggered) if ctx.triggered else []
        if all(one["prop_id"].endswith(_COUNTERS) and not one["value"] for one in changes):
            raise PreventUpdate
        return handler(*values)

    return guarded


def install(app: Dash) -> None:
    """Add the callbacks of every page that has been imported."""
    for installer in _installers:
        installer(app)
