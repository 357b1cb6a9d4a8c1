import sys
from subprocess import CompletedProcess

import pytest

import quietcell
from quietcell.cli import main
from tests.conftest import copy_of, keep_as
from tests.platform.market import write_market


@pytest.fixture(scope="session")
def _market_template(cluster, _template, tmp_path_factory):
    """The one run of the database "market", which is there to be copied."""
    path = write_market(
        tmp_path_factory.mktemp("market"), limits={"facades": True}, search={"sensitivity": True}
    )
    with copy_of(cluster, _template):
        run = quietcell.optimize(path)
        keep_as(cluster, "market")
    return run


@pytest.fixture
def market_run(cluster, _market_template):
    """The search of the market square, in a fresh database that holds only that run."""
    with copy_of(cluster, "market"):
        yield _market_template


@pytest.fixture(scope="module")
def module_market_run(cluster, _market_template):
    """As ``market_run``, but with one database for all the tests of a module."""
    with copy_of(cluster, "market"):
        yield _market_template


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """As ``cli``, but in this process, which is quicker, and with ``tmp_path`` as its folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["quietcell", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return CompletedProcess(arguments, ending.value.code or 0, *capsys.readouterr())

    return run
