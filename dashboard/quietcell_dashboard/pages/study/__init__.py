"""A new study: from a city to a queued run."""

from quietcell_dashboard.pages.study import actions
from quietcell_dashboard.pages.study.form import page

__all__ = ["actions", "page"]
