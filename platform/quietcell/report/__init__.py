"""One HTML file that tells a run to a reader who was not there. It needs no internet."""

from quietcell.report.page import report_html

__all__ = ["report_html"]
