"""Each key of a scenario file, with its default and the extremes and choices that it takes."""

import json

import quietcell

_LEAST = {"city": "town", "site": {"building": "way/5"}}
#: What a member of each list of tables has to hold.
_MEMBERS = {
    "interferers": {"offset_m": [100, 0]},
    "caps": {"name": "yard", "polygon": [[8, 49], [8.001, 49], [8, 49.001]], "e_v_per_m": 3},
}
_SAMPLES = (True, False, 10, "text", [3, 8], [8.4, 49.0], ["way/1", "way/2"])
_ALTERNATIVES = {"near": "building", "position": "offset_m"}


def describe():
    """``key`` gives the default, and ``key=value`` what that value is read as."""
    schema = quietcell.Scenario.model_json_schema()
    record = {}
    for key, choices in _keys(schema, schema["$defs"]):
        for entry in (key, *(f"{key}={json.dumps(each, separators=',:')}" for each in choices)):
            if not (value := read(entry)).startswith("refused"):
                record[entry] = value
    return record


def read(entry):
    """What a key holds in the least scenario that has its table, as JSON."""
    key, _, given = entry.partition("=")
    *tables, name = key.split(".")
    table = values = json.loads(json.dumps(_LEAST))
    for each in tables:
        if each in _MEMBERS:
            table[each] = [dict(_MEMBERS[each])]
        table = _step(table.setdefault(each, {}))
    if given:
        table.pop(_ALTERNATIVES.get(name), None)
        table[name] = json.loads(given)
    try:
        found = quietcell.Scenario.from_dict(values).to_dict()
    except quietcell.ScenarioError as error:
        return f"refused ({error})"
    for each in tables:
        found = _step(found[each])
    return json.dumps(found.get(name))


def fits(released, today):
    """A key that had no value may have gained one."""
    return not today.startswith("refused") and json.loads(released) in (None, json.loads(today))


def _step(table):
    return table[0] if isinstance(table, list) else table


def _keys(table, definitions, prefix=""):
    for name, field in table["properties"].items():
        kinds = [field.get("items", field)] if name in _MEMBERS else field.get("anyOf", [field])
        kinds = [definitions.get(kind.get("$ref", "").rpartition("/")[2], kind) for kind in kinds]
        if len(kinds) == 1 and "properties" in kinds[0]:
            yield from _keys(kinds[0], definitions, f"{prefix}{name}.")
            continue
        choices = [kind[end] for kind in kinds for end in ("minimum", "maximum") if end in kind]
        choices += [choice for kind in kinds for choice in kind.get("enum", ())]
        yield prefix + name, choices or [field.get("default") or 1, *_SAMPLES]
