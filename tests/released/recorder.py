"""Record a release: its interface in ``record/``, and a database that it wrote in ``stored/``.

From this checkout's root, run ``PYTHON -m tests.released.recorder`` with the Python of an
installation of the release, which is commit 59afbde. It starts a database of its own.
"""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import quietcell
from quietcell.database import disconnect
from tests.released import commands, database, python_names, records, routes, scenario_keys

#: The dump names its map's folder, so that is the same on every machine.
_FOLDER = Path("/tmp/quietcell-release")


def fill_database():
    """Runs 1 and 2 are finished, the second by a schedule. A job of each other kind waits."""
    for line in (
        "import town.osm --city town",
        "sites import sites.csv",
        f"validate drive.csv --map town --tx {commands.MAST},17 --frequency-mhz 3500 --save spring",
        "optimize mill.toml --out out",
        "schedule add mill --cron @yearly --timezone Europe/Berlin",
    ):
        commands.run(line)
    quietcell.compare_run(1)
    quietcell.sql("UPDATE quietcell.schedule SET next_at = now()")
    quietcell.run_worker(until_idle=True)
    commands.run("queue add mill")
    commands.run("queue map mill --size-m 80")
    quietcell.queue_comparison(2)


def main():
    records.write("python", python_names.describe())
    records.write("flags", commands.flags())
    records.write("scenario", scenario_keys.describe())

    fill_database()
    shutil.copy("out/scenario-as-run.toml", database.STORED)
    shutil.copy("out/scenario-as-run.toml", ".")
    dump = database.STORED / "database.dump"
    database.client("pg_dump", "-Fc", "-Z9", "--no-owner", f"--file={dump}")

    records.write("sql", database.sql_names())
    records.write("views", database.view_contents())
    contents = [database.object_contents(item, name) for name, item in database.loaded().items()]
    records.write("objects", {key: value for each in contents for key, value in each.items()})
    records.write("routes", routes.visit(routes.released_addresses()))
    records.write("outputs", commands.outputs())


if __name__ == "__main__":
    os.environ.pop("QUIETCELL_DATABASE_URL", None)
    shutil.copytree(database.STORED, _FOLDER)
    with tempfile.TemporaryDirectory() as home, contextlib.chdir(_FOLDER):
        os.environ["QUIETCELL_HOME"] = home
        try:
            main()
        finally:
            disconnect()
            commands.run("db stop")
            shutil.rmtree(_FOLDER)
