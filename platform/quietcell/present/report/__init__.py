"""One HTML file that tells a run to a reader who was not there. It needs no internet."""

from quietcell.present.report.page import render_page, report_html
from quietcell.present.report.tables import TextTable

__all__ = ["TextTable", "render_page", "report_html"]
