"""The SQL interface, and fingerprints of all that the stored database holds."""

import dataclasses
import datetime
import hashlib
import json
import math
import subprocess
from pathlib import Path

import numpy as np
import pydantic
import shapely

import quietcell
from quietcell.database import database_url
from quietcell.database.binaries import find_installation
from tests.released.python_names import incompatibilities

STORED = Path(__file__).with_name("stored")
SCHEMAS = ("-n", "quietcell", "-n", "quietcell_jobs")
#: Enough of a sequence's members are followed to hold its order and each kind of member.
_FOLLOWED = 2

_COLUMNS = """
SELECT relname, attname, format_type(atttypid, NULL) FROM pg_attribute
JOIN pg_class ON attrelid = pg_class.oid AND relnamespace = 'quietcell'::regnamespace
WHERE relkind IN ('v', 'm', 'c') AND relname !~ '^_' AND attnum > 0 ORDER BY relname, attnum
"""
_ROUTINES = """
SELECT proname, proargnames, proargmodes::text[], pronargs - pronargdefaults, prorettype::regtype,
       array(SELECT unnest(coalesce(proallargtypes, proargtypes::oid[]))::regtype::text)
FROM pg_proc WHERE pronamespace = 'quietcell'::regnamespace AND proname !~ '^_'
ORDER BY proname, pronargs
"""


def client(program, *arguments):
    """One of PostgreSQL's programs, on the current database."""
    path = find_installation().folder / program
    subprocess.run([path, f"--dbname={database_url()}", *arguments], check=True)


def sql_names():
    """The type of each column, parameter and result, and each routine's signature."""
    found = {f"{view}.{column}": kind for view, column, kind in quietcell.sql(_COLUMNS).rows}
    for routine, names, modes, required, returned, types in quietcell.sql(_ROUTINES).rows:
        inputs = []
        for name, mode, kind in zip(names or (), modes or "i" * len(types), types, strict=True):
            found[f"{routine}({name})" if mode == "i" else f"{routine}().{name}"] = kind
            inputs += [name + "=..." * (len(inputs) >= required)] * (mode == "i")
        # Of overloads, the shortest is the one that a released call can mean.
        found.setdefault(f"{routine}()", f"({', '.join(inputs)}) {returned}")
    return found


def sql_fits(released, today):
    if not released.startswith("("):
        return released == today
    (old, _, old_result), (new, _, new_result) = released.rpartition(") "), today.rpartition(") ")
    return old_result == new_result and not any(incompatibilities(f"{old})", f"{new})"))


def view_contents():
    """A fingerprint of each column of each view, whatever the order of its rows."""
    views = "SELECT viewname FROM pg_views WHERE schemaname = 'quietcell' AND viewname !~ '^_'"
    found = {}
    for (view,) in sorted(quietcell.sql(views).rows):
        rows = quietcell.sql(f"SET LOCAL timezone = 'UTC'; SELECT to_jsonb(v) FROM {view} v").rows
        for column in rows[0][0] if rows else ():
            leaves = [leaf for (row,) in rows for leaf in _leaves(row[column])]
            texts = sorted(leaf for leaf in leaves if isinstance(leaf, str))
            numbers = [leaf for leaf in leaves if not isinstance(leaf, str | None)]
            found[f"{view}.{column}"] = json.dumps([len(rows), _digest(texts), *_sums(numbers)])
    return found


def loaded():
    """What the Python interface reads from the stored database."""
    return {
        "run": quietcell.load_run(1),
        "comparison": quietcell.load_comparison(1),
        "city": quietcell.load_city("town"),
        "scenario": quietcell.load_scenario("mill"),
        "schedules": quietcell.list_schedules(),
        "history": quietcell.schedule_history(1),
        "runs": quietcell.list_runs(),
        "jobs": quietcell.list_jobs(),
    }


def object_contents(value, path):
    """A fingerprint of each leaf of an object, by the Python expression that reaches it.

    The stored format passes over keys that it does not know, so only this shows a field as lost.
    """
    if dataclasses.is_dataclass(value) or isinstance(value, pydantic.BaseModel):
        names = getattr(type(value), "model_fields", None) or value.__dataclass_fields__
        parts = {f"{path}.{name}": getattr(value, name) for name in names if name[0] != "_"}
    elif isinstance(value, dict):
        parts = {f"{path}[{key!r}]": item for key, item in value.items()}
    elif isinstance(value, list | tuple):
        parts = {f"{path}[{index}]": item for index, item in enumerate(value[:_FOLLOWED])}
        parts[f"len({path})"] = len(value)
    else:
        return {path: fingerprint(value)}
    return {k: v for at, part in parts.items() for k, v in object_contents(part, at).items()}


def fingerprint(value):
    if isinstance(value, shapely.Geometry):
        value = shapely.get_coordinates(value)
    if isinstance(value, np.ndarray):
        is_text = value.dtype.kind in "OU"
        return json.dumps([*value.shape, *([_digest(value.tolist())] if is_text else _sums(value))])
    if isinstance(value, datetime.datetime):
        value = value.astimezone(datetime.UTC).isoformat()
    if isinstance(value, bytes | str) and len(value) > 40:
        value = _digest(value)
    return json.dumps([value.item() if isinstance(value, np.generic) else value])


def fingerprint_fits(released, today):
    """Equal, but for the last digits of what is computed on reading."""
    old, new = json.loads(released), json.loads(today)
    return len(old) == len(new) and all(
        a == b or (isinstance(a, float) and b is not None and math.isclose(a, b, rel_tol=1e-6))
        for a, b in zip(old, new, strict=True)
    )


def _leaves(value):
    if isinstance(value, dict):
        # Of a geometry only the coordinates, as PostGIS's versions differ in the rest.
        value = value.get("coordinates", list(value.values()))
    return [leaf for item in value for leaf in _leaves(item)] if type(value) is list else [value]


def _sums(numbers):
    numbers = np.asarray(numbers, float)
    finite = numbers[np.isfinite(numbers)]
    return finite.size, float(f"{np.abs(finite).sum():.9g}")


def _digest(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]
