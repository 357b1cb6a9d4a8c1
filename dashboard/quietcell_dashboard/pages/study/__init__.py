"""A new study: from a city to a queued run."""

from typing import Any

from quietcell_dashboard import routes, ui
from quietcell_dashboard.pages.study import actions, form

__all__ = ["actions", "page"]


def page(kept: dict[str, Any] | None, *, copy_of: int | None) -> ui.Node:
    """``kept`` is what the visitor last had in the form; ``copy_of`` a run to start from."""
    return form.page(routes.Visit({"from": str(copy_of)} if copy_of else {}, kept))
