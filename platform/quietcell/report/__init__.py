"""One HTML file that tells a run to a reader who was not there. It needs no internet."""

from quietcell.report.page import render_page, report_html
from quietcell.report.tables import Table

__all__ = ["Table", "render_page", "report_html"]
