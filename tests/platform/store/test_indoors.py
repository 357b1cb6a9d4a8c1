"""The people indoors and the limit check's version, through SQL."""

import pytest

import quietcell
from tests.platform.made_runs import scenario_of
from tests.platform.maps.made_maps import lonlat


@pytest.mark.usefixtures("database")
def test_the_views_hold_what_the_run_found_indoors(tmp_path):
    result = quietcell.evaluate(scenario_of(tmp_path), at=lonlat(2, 3), eirp_dbm=60).result
    ((version, residents, mean_v_per_m),) = quietcell.sql(
        "SELECT limit_check_version, residents, indoor_mean_v_per_m FROM runs"
    ).rows
    ((people, least_loss_db, misplaced),) = quietcell.sql(
        "SELECT sum(residents), min(20 * log(e_v_per_m / nullif(indoor_e_v_per_m, 0))),"
        " count(*) FILTER (WHERE (surface = 'facade') = (indoor_e_v_per_m IS NULL)) FROM facades"
    ).rows
    ((p95_v_per_m,),) = quietcell.sql(
        "SELECT e_v_per_m FROM distributions WHERE population = 'residents' AND probability = 0.95"
    ).rows

    assert (version, residents, mean_v_per_m) == (2, round(people), result.indoor_mean_v_per_m)
    assert residents == result.residents > 0
    assert (least_loss_db, misplaced) == (pytest.approx(15.72, abs=0.5), 0)
    assert p95_v_per_m == result.indoor_p95_v_per_m

    quietcell.sql("UPDATE quietcell.run SET result = result - 'limit_check_version'")
    assert quietcell.sql("SELECT limit_check_version FROM runs").rows == [(1,)]
    assert quietcell.run_info(1).result.limit_check_version == 1
