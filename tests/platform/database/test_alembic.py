import subprocess
import sys
from pathlib import Path

from quietcell.database.address import Address
from quietcell.database.migrate import migrate


def alembic(*arguments):
    command = [Path(sys.executable).with_name("alembic"), *arguments]
    return subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)


def test_alembic_makes_the_schema_that_the_models_describe(empty_database):
    for arguments in (["upgrade", "head"], ["check"]):
        done = alembic(*arguments)
        assert done.returncode == 0, done.stdout + done.stderr
    assert not migrate(Address(empty_database))
