"""The view for residents. It is an application of its own, with none of the dashboard's routes."""

from quietcell_dashboard.public.site import create_site, forbid_writes

__all__ = ["create_site", "forbid_writes"]
