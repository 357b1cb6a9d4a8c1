import json

import psycopg

from quietcell.cli.checks import examine
from quietcell_tracer import QuietcellError, parity
from quietcell_tracer.compute import devices


def findings():
    return {finding.name: (finding.status, finding.detail) for finding in examine()}


def test_a_sound_install_passes_and_its_database_is_only_looked_at(empty_database, cli):
    done = cli("doctor", "--json")
    assert (done.returncode, json.loads(done.stdout)["ok"]) == (0, True), done.stdout
    with psycopg.connect(empty_database) as connection:
        assert connection.execute("SELECT to_regnamespace('quietcell')").fetchone() == (None,)


def test_a_missing_server_is_named_and_the_other_checks_still_run(cli, tmp_path):
    done = cli("doctor", env={"QUIETCELL_DATABASE_URL": "", "QUIETCELL_POSTGRES_BIN": tmp_path})
    statuses = {line.split()[1]: line.split()[0] for line in done.stdout.splitlines()}
    assert (done.returncode, statuses["postgis"], statuses["kernels"]) == (1, "problem", "ok")
    assert "scripts/setup" in done.stdout


def test_a_gpu_that_disagrees_with_the_cpu_is_a_problem(database, monkeypatch):
    def disagree():
        raise QuietcellError("they differ by 3 dB")

    monkeypatch.setattr(devices, "cuda_obstacle", lambda: None)
    monkeypatch.setattr(parity, "check_parity", disagree)
    assert findings()["gpu"] == ("problem", "they differ by 3 dB")
