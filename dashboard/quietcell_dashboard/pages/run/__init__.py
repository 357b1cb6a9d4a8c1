"""A run's own page: its progress, its failure or its answer."""

import quietcell
from quietcell_dashboard import ui
from quietcell_dashboard.pages.run import answer, status


def page(run_id: int, *, banner: ui.Node = None) -> ui.Node:
    info = quietcell.run_info(run_id)
    return answer.page(info, banner) if info.status == "finished" else status.page(info)
