"""The command's flags, and the keys and columns that it prints and writes."""

import contextlib
import csv
import io
import json
import sys
from pathlib import Path
from typing import get_args
from unittest import mock

import typer

import quietcell.cli
from tests.released.records import differences

MAST, ON_THE_ROOF, IN_THE_STREET = (
    "8.3983932,49.0033272",
    "8.3984202,49.0033543",
    "8.3984634,49.0031746",
)
_LAYERS = ("exposure", "facades", "buildings", "places", "mast", "candidates", "walks")

#: Run in this order, on the stored database and in a copy of ``stored/``. A line that ends in
#: ``> FILE`` is judged by that file, and every other by what it prints.
TOUR = {
    "runs": "runs --json",
    "runs.csv": "runs",
    "report": "report 1 --out report.html --json",
    "export": "export 1 exposure.tif --json",
    **{f"{each}.csv": f"export 1 layer.csv --layer {each} > layer.csv" for each in _LAYERS},
    "mast.geojson": "export 1 mast.geojson --layer mast > mast.geojson",
    "exposure": f"exposure {IN_THE_STREET.replace(',', ' ')} --run 1 --json",
    "sql": "sql VALUES(1) --json",
    "sites-list": "sites list --json",
    "calibrations-list": "calibrations list --json",
    "queue-list": "queue list --json",
    "schedule-list": "schedule list --json",
    "schedule-history": "schedule history mill --json",
    "db-url": "db url --json",
    "db-prune": "db prune --dry-run --json",
    "doctor": "doctor --json",
    "evaluate": f"evaluate scenario-as-run.toml --at {ON_THE_ROOF} --what-if --out out --json",
    "optimize": "optimize mill.toml --out out --json",
    "result.json": "db url > out/result.json",
    "compare": "compare mill --json",
    "optimize-queue": "optimize mill --queue --json",
    "queue-add": "queue add mill --seed 2 --json",
    "queue-map": "queue map mill --size-m 80 --height-m 5 --json",
    "schedule-add": "schedule add mill --cron @daily --json",
    "validate": f"validate drive.csv --map town --tx {MAST},17 --frequency-mhz 3500 --out v --json",
    "validation-bins.csv": "db url > v/validation-bins.csv",
    "trace.csv": f"trace town.osm --tx {MAST},17 --points points.csv --paths paths.csv",
    "paths.csv": "db url > paths.csv",
    "sites-import": "sites import sites.csv --name again --json",
    "import": "import town.osm --city again --json",
}


def run(line):
    """What a command prints, run in this process."""
    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["quietcell", *line.split()]),
        contextlib.redirect_stdout(printed),
    ):
        try:
            quietcell.cli.main()
        except SystemExit as ending:
            # doctor's status depends on the machine.
            assert not ending.code or line.startswith("doctor"), f"{line}: status {ending.code}"
    return printed.getvalue()


def outputs():
    """The type of each JSON key and the name of each CSV column that the tour meets."""
    found = {}
    for name, line in TOUR.items():
        command, _, file = line.partition(" > ")
        text = run(command)
        text = Path(file).read_text(encoding="utf-8-sig") if file else text
        if name.endswith(".csv"):
            found |= {f"{name}:{key}": "column" for key in next(csv.reader(io.StringIO(text)))}
        else:
            _add_keys(found, f"{name}:", json.loads(text))
    return found


def type_fits(released, today):
    """A key that one run leaves null may have any type in another."""
    return released in ("null", today)


def _add_keys(found, key, value):
    kinds = {dict: "object", list: "list", str: "text", bool: "boolean", type(None): "null"}
    if found.get(key, "null") == "null":
        found[key] = kinds.get(type(value), "number")
    if isinstance(value, dict):
        for name, item in value.items():
            _add_keys(found, f"{key}.{name}".replace(":.", ":"), item)
    elif isinstance(value, list):
        for item in value:
            if isinstance(item, dict):
                _add_keys(found, f"{key}[]", item)


def flags(command=None, path="quietcell"):
    """Each command, and the traits of each flag and numbered argument."""
    command = command or typer.main.get_command(quietcell.cli.build())
    found, position = {path: ""}, 0
    for parameter in command.params:
        names = [*parameter.opts, *parameter.secondary_opts]
        kind = parameter.type_descriptor.annotation
        traits = [f"choice={choice}" for choice in get_args(kind) if isinstance(choice, str)]
        traits.append("switch" if getattr(parameter, "is_flag", False) else "value")
        traits += ["optional"] * (not parameter.required)
        traits += ["repeated"] * (parameter.multiple or parameter.nargs == -1)
        if parameter.param_type_name == "argument":
            names = [f"#{(position := position + 1)}"]
        found |= {f"{path} {name}": " ".join(traits) for name in names}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return {key: traits or "command" for key, traits in found.items()}


def flag_misses(record, today):
    """A flag keeps each of its traits, and a released command needs no new one."""
    yield from differences(record, today, lambda old, new: {*old.split()} <= {*new.split()})
    for key, traits in today.items():
        is_needed = "optional" not in traits.split() and traits != "command"
        if is_needed and key not in record and key.rpartition(" ")[0] in record:
            yield f"{key}: is new and required"
