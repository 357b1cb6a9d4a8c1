"""A city that a test may change, and that goes with all its runs afterwards."""

import pytest

import quietcell
from quietcell.store.sites import list_site_lists, remove_site_list
from tests.dashboard import riverside
from tests.dashboard.tasks.steps import TOWN


@pytest.fixture
def town(site, tmp_path):
    others = {city.name for city in quietcell.list_cities()}
    quietcell.import_city(riverside.write_map(tmp_path), TOWN)
    yield TOWN
    for name in {city.name for city in quietcell.list_cities()} - others:
        for run in quietcell.list_runs():
            if run.city == name and run.status in ("queued", "running"):
                quietcell.cancel_run(run.run_id)
        quietcell.delete_city(name)
    for one in list_site_lists():
        remove_site_list(one.name)
