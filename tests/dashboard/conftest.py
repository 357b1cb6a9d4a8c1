"""One dashboard for all browser tests, with its worker and its database.

The city "riverside" and the study "hall" are everybody's. A test changes only what it has made.
"""

from dataclasses import dataclass

import pytest

import quietcell
from quietcell.database import disconnect
from tests.browsing import Visitor, chromium, find_chromium
from tests.conftest import _administer
from tests.dashboard import riverside
from tests.dashboard.serving import serving, working
from tests.platform.maps.fake_osm_server import fake_osm_server


@dataclass(frozen=True)
class Site:
    address: str
    database: str


@pytest.fixture(scope="session")
def osm():
    """The OpenStreetMap servers, as the dashboard sees them."""
    with fake_osm_server() as server:
        yield server


@pytest.fixture(scope="session")
def _stocked(cluster, _template, tmp_path_factory):
    """The database's address, and the run that it holds."""
    _administer(cluster, f"CREATE DATABASE dashboard TEMPLATE {_template}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QUIETCELL_DATABASE_URL", cluster.url("dashboard"))
        quietcell.import_city(riverside.write_map(tmp_path_factory.mktemp("map")), "riverside")
        run_id = quietcell.optimize(riverside.scenario(preset="planning")).run_id
        run = quietcell.load_run(run_id)
    disconnect()
    return cluster.url("dashboard"), run


@pytest.fixture(scope="session")
def _server(_stocked, osm):
    env = osm.environment | {"QUIETCELL_DATABASE_URL": _stocked[0]}
    with working(env), serving("--no-worker", env=env) as address:
        yield Site(address, _stocked[0])


@pytest.fixture
def hall_run(_stocked, monkeypatch):
    """A finished planning run. This process then uses the dashboard's database."""
    monkeypatch.setenv("QUIETCELL_DATABASE_URL", _stocked[0])
    yield _stocked[1]
    disconnect()


@pytest.fixture
def site(_server, hall_run):
    return _server


# Playwright holds the thread's event loop, so it must be gone before other modules run.
@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("Chromium is not installed; scripts/setup --test installs it")
    with chromium() as started:
        yield started


@pytest.fixture
def visitor(browser, site):
    """A fresh tab, in which no script may fail."""
    tab = Visitor(browser, site.address)
    yield tab
    print(tab.page.inner_text("body"))  # Shown if a step has failed.
    complaints = list(tab.complaints)
    tab.context.close()
    assert complaints == []
