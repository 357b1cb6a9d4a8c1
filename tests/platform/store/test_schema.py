"""The schema as an analyst meets it."""

from urllib.parse import quote

import pytest

import quietcell
from quietcell.database import database_url
from tests.platform.maps.made_maps import lonlat
from tests.platform.market import IN_THE_STREET, count

VIEW_COLUMNS = """
    SELECT c.relname, a.attname, format_type(a.atttypid, a.atttypmod),
        col_description(c.oid, a.attnum), obj_description(c.oid)
    FROM pg_class AS c JOIN pg_attribute AS a ON a.attrelid = c.oid
    WHERE c.relnamespace = 'quietcell'::regnamespace AND c.relkind = 'v' AND c.relname !~ '^_'
"""


@pytest.fixture
def columns(module_market_run):
    return quietcell.sql(VIEW_COLUMNS).rows


def test_the_names_that_outside_scripts_rely_on(columns):
    promised = {
        "buildings": "city osm_id height_m min_height_m height_source geom",
        "runs": "run_id scenario status eirp_dbm coverage geom",
        "exposure": "scenario run_id e_v_per_m e_dbuv_per_m sinr_db limit_ratio source geom",
    }
    present = {row[:2] for row in columns}
    assert {(view, name) for view in promised for name in promised[view].split()} <= present


def test_every_view_and_column_is_explained(columns):
    assert [row[:2] for row in columns if not all(row[3:])] == []


def test_qgis_finds_a_coordinate_system_and_a_key_in_each_layer(columns):
    for view, name, kind, *_ in columns:
        if name == "geom":
            assert kind.endswith(",4326)"), view
        if name == "fid":
            assert count(f"(SELECT FROM {view} GROUP BY fid HAVING count(*) > 1) AS twice") == 0


@pytest.mark.parametrize("view", ["exposure", "buildings", "facades", "areas", "cells"])
def test_a_query_by_location_can_use_a_spatial_index(module_market_run, view):
    near = "ST_Expand(ST_Point({}, {}, 4326), 1e-5)".format(*lonlat(*IN_THE_STREET))
    plan = quietcell.sql(
        f"ANALYZE cell, facade_value; SET enable_seqscan = off;"
        f" EXPLAIN SELECT * FROM {view} WHERE geom && {near}"
    )
    assert any("Index Cond: (geom &&" in line for (line,) in plan.rows)


@pytest.mark.parametrize("setting", ["role=quietcell_reader", "default_transaction_read_only=on"])
def test_a_command_that_may_not_write_says_so(module_market_run, command, monkeypatch, setting):
    monkeypatch.setenv(
        "QUIETCELL_DATABASE_URL", f"{database_url()}&options={quote('-c ' + setting)}"
    )
    assert command("exposure", *lonlat(*IN_THE_STREET), "--run", 1).returncode == 0
    for arguments in (["exposure", *lonlat(60, -50), "--run", 1], ["optimize", "market"]):
        done = command(*arguments)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert "refuses: " in done.stderr


def test_the_reader_reads_everything_and_changes_nothing(columns):
    def as_reader(query):
        return quietcell.sql(f"SET ROLE quietcell_reader; {query}")

    lon, lat = lonlat(*IN_THE_STREET)
    views = ", ".join(f"(SELECT count(*) FROM {view})" for view in {row[0] for row in columns})
    assert sum(as_reader(f"SELECT {views}").rows[0]) > 0
    assert as_reader(f"SELECT source FROM exposure_at({lon}, {lat}, 'market')").rows == [
        ("traced",)
    ]
    for change in (
        "DELETE FROM cell",
        "UPDATE run SET coverage = 1",
        "CREATE TABLE quietcell.mine ()",
        f"SELECT request_exposure(ST_Point({lon}, {lat}, 4326), 'market')",
    ):
        with pytest.raises(quietcell.InputError, match="permission denied"):
            as_reader(change)
    assert quietcell.sql("SELECT current_user = session_user").rows == [(True,)]
