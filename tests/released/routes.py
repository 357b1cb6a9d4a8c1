"""The dashboard's addresses, which people keep as bookmarks and in scripts."""

from werkzeug.test import Client

from quietcell_dashboard.app import create_app
from quietcell_dashboard.router import page_at
from quietcell_dashboard.web.guards import Access, Guard

PAGES = ("/", "/new", "/new?from=1", "/runs", "/runs?study=mill", "/runs/1", "/runs/1/vs/2")
PAGES += ("/schedules",)
_PROBLEMS = ("Nothing here", "could not be shown", "is not answering")


def released_addresses():
    from quietcell_dashboard.web.downloads import DOWNLOADS

    files = ["/health", "/runs/1/report", *(f"/runs/1/download/{name}" for name in DOWNLOADS)]
    return [*PAGES, "/no/such/page", *files]


def visit(addresses):
    """What each address answers on the stored database. Dash builds a page after it has loaded."""
    server = create_app().server
    client = Client(Guard(server, Access(None, frozenset(), True)))
    found = {}
    for address in addresses:
        answer = client.get(address)
        found[address] = f"{answer.status_code} {answer.mimetype}"
        if b"_dash-config" in answer.data:
            path, _, query = address.partition("?")
            with server.test_request_context():
                page = page_at(path, dict([query.split("=")] if query else []), None)
            found[address] += " problem" if any(x in repr(page) for x in _PROBLEMS) else " page"
    return found
