"""A run's own page: its progress, its failure or its answer."""

import quietcell
from quietcell_dashboard import routes, ui
from quietcell_dashboard.pages.run import answer, status


@routes.page("/runs/<int:run_id>")
def page(visit: routes.Visit, run_id: int) -> ui.Node:
    return shown(run_id, tab=visit.query.get("tab"))


def shown(run_id: int, *, banner: ui.Node = None, tab: str | None = None) -> ui.Node:
    info = quietcell.run_info(run_id)
    return answer.page(info, banner, tab) if info.status == "finished" else status.page(info)
