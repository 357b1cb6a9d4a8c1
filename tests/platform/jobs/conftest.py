import pytest

import quietcell
from tests.conftest import copy_of
from tests.platform.jobs.plaza import write_scenario


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setenv("QUIETCELL_TAKEOVER_S", "2")


@pytest.fixture
def patient(_impatient, monkeypatch):
    """For two workers that must not take each other for dead, however busy the machine is."""
    monkeypatch.delenv("QUIETCELL_TAKEOVER_S")


@pytest.fixture
def plaza(database, tmp_path):
    """The file of a quick scenario, and a fresh database."""
    return write_scenario(tmp_path)


@pytest.fixture(scope="session")
def undisturbed(cluster, _template, tmp_path_factory):
    """What the scenario gives when it is run directly, on a database of its own."""
    with copy_of(cluster, _template):
        return quietcell.optimize(write_scenario(tmp_path_factory.mktemp("undisturbed"))).result
