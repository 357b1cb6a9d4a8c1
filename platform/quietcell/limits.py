"""Exposure limits by name or from a file, and the places of a city that they protect."""

from collections.abc import Sequence
from pathlib import Path

from shapely import Geometry

from quietcell.inputs.text import is_file, quoted, read_toml
from quietcell.maps import Area, CityMap
from quietcell_analytics.compliance import Compliance, Place
from quietcell_analytics.fields import Sources
from quietcell_analytics.grid import Grid
from quietcell_analytics.limits import RULES, Rule
from quietcell_analytics.network import Network
from quietcell_tracer import InputError

#: Walls on the area's edge, and just across a street from it, are assessed too.
FACADE_MARGIN_M = 10.0
#: The map's schools, kindergartens and hospitals count up to this far from the area.
SENSITIVE_MARGIN_M = 100.0


def load_rule(name_or_path: str | Path, folder: Path | None = Path()) -> Rule:
    """A built-in rule, or the one in a TOML file. With no ``folder``, files are refused."""
    text = str(name_or_path).strip()
    if text.lower() in RULES:
        return RULES[text.lower()]
    if folder is None or not (text.lower().endswith(".toml") or is_file(folder / text)):
        files = "" if folder is None else ", or give a TOML file"
        raise InputError(f"there is no limit {quoted(text)}: use one of {', '.join(RULES)}{files}")
    path = folder / Path(text).expanduser()
    table = _lower_keys(read_toml(path))
    try:
        return Rule.from_dict({"name": path.stem, "title": path.stem} | table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _lower_keys(table: dict[str, object]) -> dict[str, object]:
    def lowered(value: object) -> object:
        if isinstance(value, list):
            return [lowered(item) for item in value]
        return _lower_keys(value) if isinstance(value, dict) else value

    result = {key.lower(): lowered(value) for key, value in table.items()}
    if len(result) < len(table):
        raise InputError(f"a key is given twice, in different letter case: {', '.join(table)}")
    return result


def compliance_of(
    city: CityMap,
    rule: Rule,
    network: Network,
    sources: Sources,
    *,
    grid: Grid,
    area: Geometry,
    facades: bool = True,
    enforce: bool = False,
    sensitive_cap_v_per_m: float | None = None,
    caps: Sequence[Place] = (),
) -> Compliance:
    """What a study of ``area`` has to respect and to report. All geometry is in the city's metres.

    An enforced limit always takes in the facades, as it is exceeded there first.
    """
    facades = facades or enforce
    nearby = city.near(area.buffer(SENSITIVE_MARGIN_M)).sensitive_places
    mapped = [
        Place(name=_place_name(place), footprint=place.footprint, cap_v_per_m=sensitive_cap_v_per_m)
        for place in (nearby if facades or sensitive_cap_v_per_m else ())
    ]
    return Compliance(
        rule,
        network,
        sources,
        grid=grid,
        solids=city.tracer_solids(),
        buildings=[solid.building_id for solid in city.solids],
        region=area.buffer(FACADE_MARGIN_M, join_style="mitre") if facades else None,
        places=[*caps, *mapped],
        enforce=enforce,
    )


def _place_name(place: Area) -> str:
    return f"{place.name} ({place.kind})" if place.name else f"{place.kind} {place.osm_id}"
