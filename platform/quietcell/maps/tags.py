"""Which OpenStreetMap tags quietcell reads, and what kind of object they make."""

import re
from collections.abc import Iterable, Mapping

Tags = Mapping[str, str]

#: Assumed carriageway widths, for ways that state neither a width nor their lanes.
STREET_WIDTHS_M = {
    "motorway": 11.0,
    "trunk": 10.0,
    "primary": 10.0,
    "secondary": 9.0,
    "tertiary": 7.0,
    "motorway_link": 5.0,
    "trunk_link": 5.0,
    "primary_link": 5.0,
    "secondary_link": 5.0,
    "tertiary_link": 5.0,
    "unclassified": 6.0,
    "residential": 6.0,
    "road": 6.0,
    "busway": 6.0,
    "bus_guideway": 4.0,
    "service": 3.5,
    "track": 3.0,
}
#: Assumed widths of one track with its clearance.
RAIL_WIDTHS_M = {"rail": 4.5, "light_rail": 3.5, "subway": 3.5, "narrow_gauge": 3.0, "tram": 3.0}
#: Assumed widths of the ways on which walkers have priority.
FOOTWAY_WIDTHS_M = {
    "pedestrian": 6.0,
    "living_street": 5.0,
    "footway": 2.5,
    "sidewalk": 2.5,
    "cycleway": 2.5,
    "path": 2.0,
    "bridleway": 2.0,
    "steps": 2.5,
    "platform": 3.0,
    "pier": 3.0,
}
#: Assumed widths of waterways that are mapped as a line.
WATERWAY_WIDTHS_M = {"river": 10.0, "canal": 6.0, "stream": 1.5}

#: For each role, the tag values that give it. ``None`` stands for any value.
ROLES: dict[str, dict[str, tuple[str, ...] | None]] = {
    "building": {"building": None, "man_made": ("storage_tank", "silo", "gasometer")},
    "part": {"building:part": None},
    "street": {
        "highway": tuple(STREET_WIDTHS_M),
        "area:highway": tuple(STREET_WIDTHS_M),
        "railway": tuple(RAIL_WIDTHS_M),
    },
    "pedestrian": {
        "highway": tuple(FOOTWAY_WIDTHS_M),
        "area:highway": tuple(FOOTWAY_WIDTHS_M),
        "railway": ("platform",),
        "man_made": ("pier",),
        "place": ("square",),
        "amenity": ("marketplace",),
    },
    "water": {
        "natural": ("water",),
        "waterway": ("riverbank", "dock", *WATERWAY_WIDTHS_M),
        "landuse": ("basin", "reservoir"),
        "leisure": ("swimming_pool",),
        "amenity": ("fountain",),
    },
    "coastline": {"natural": ("coastline",)},
    "vegetation": {"natural": ("tree", "tree_row", "wood", "scrub"), "landuse": ("forest",)},
    "sensitive": {
        "amenity": ("school", "kindergarten", "childcare", "hospital"),
        "healthcare": ("hospital",),
        "building": ("school", "kindergarten", "hospital"),
    },
}
ROLE_KEYS = frozenset(key for rule in ROLES.values() for key in rule)
HEIGHT_KEYS = ("height", "building:height", "est_height")
MIN_HEIGHT_KEYS = ("min_height", "building:min_height")
LEVELS_KEYS = ("building:levels", "building:levels:aboveground", "levels")
MIN_LEVEL_KEYS = ("building:min_level", "min_level")
ROOF_HEIGHT_KEYS = ("roof:height", "building:roof:height")
ROOF_LEVELS_KEYS = ("roof:levels", "building:roof:levels")
ROOF_SHAPE_KEYS = ("roof:shape", "building:roof:shape")
ADDRESS_KEYS = ("addr:street", "addr:place", "addr:housenumber", "addr:full")
#: These describe a building, and say nothing of whether or where it stands.
DESCRIBING_KEYS = frozenset(
    (*ROOF_SHAPE_KEYS, "roof:direction", "roof:orientation", "roof:angle", *ADDRESS_KEYS)
).union(("building:use", "residents"))
MATERIAL_KEYS = ("building:facade:material", "building:material")
WIDTH_KEYS = ("width:carriageway", "width", "est_width")
CLEARANCE_KEYS = ("maxheight:physical", "maxheight", "height")
KEYS = ROLE_KEYS.union(
    *(HEIGHT_KEYS, MIN_HEIGHT_KEYS, LEVELS_KEYS, MIN_LEVEL_KEYS, ROOF_HEIGHT_KEYS),
    *(ROOF_LEVELS_KEYS, MATERIAL_KEYS, WIDTH_KEYS, CLEARANCE_KEYS),
    ("name", "type", "area", "lanes", "oneway", "access", "foot", "diameter_crown", "parking"),
    ("tunnel", "bridge", "covered", "indoor", "location", "layer", "level", "underground"),
    ("building:levels:underground", *DESCRIBING_KEYS),
)

_NO = ("no", "false", "0", "none", "")


def kept(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The tags that quietcell reads."""
    return {key: value.strip() for key, value in pairs if key in KEYS}


def word(tags: Tags, key: str) -> str:
    """A tag's value as a keyword; empty if it is absent."""
    return tags.get(key, "").lower()


def is_set(tags: Tags, key: str) -> bool:
    return word(tags, key) not in _NO


def kind(tags: Tags, role: str) -> str:
    """The tag value that gives an object this role; empty if it has not the role."""
    for key, values in ROLES[role].items():
        if key in tags and is_set(tags, key) and (values is None or word(tags, key) in values):
            return word(tags, key)
    return ""


def roles(tags: Tags) -> tuple[str, ...]:
    if ROLE_KEYS.isdisjoint(tags):
        return ()
    return tuple(role for role in ROLES if kind(tags, role))


def is_solid(tags: Tags) -> bool:
    return bool(kind(tags, "building") or kind(tags, "part"))


def use(tags: Tags) -> str:
    """What a building is for; empty if it does not say."""
    words = (word(tags, "building:use"), kind(tags, "building"), kind(tags, "part"))
    return next((each for each in words if each not in ("", "yes")), "")


def address(tags: Tags) -> str:
    """The street and the number."""
    street = tags.get("addr:street") or tags.get("addr:place")
    whole = f"{street} {tags.get('addr:housenumber', '')}".strip() if street else ""
    return whole or tags.get("addr:full", "")


def is_area(tags: Tags, *, closed: bool) -> bool:
    """Whether a way stands for the ground that it encloses, and not for a line."""
    if is_solid(tags):
        return True
    if word(tags, "natural") in ("coastline", "tree_row"):
        return False
    if "area:highway" in tags and "highway" not in tags:
        return True
    if word(tags, "waterway") in WATERWAY_WIDTHS_M and word(tags, "natural") != "water":
        return False
    if kind(tags, "pedestrian") in ("pier", "platform"):
        return closed and word(tags, "area") != "no"
    if "highway" in tags or kind(tags, "street"):
        return closed and is_set(tags, "area")
    return True


def storeys(tags: Tags, key: str) -> list[float]:
    """The numbers in a ``level`` or ``layer`` tag, such as ``-1;0`` or ``-2--1``."""
    numbers = re.findall(r"(?:(?<!\d)-)?\d{1,3}(?:\.\d+)?", tags.get(key, ""))
    return [float(number) for number in numbers]


def is_below_ground(tags: Tags) -> bool:
    """By its location or level. A negative ``layer`` only says what it passes under."""
    return (
        word(tags, "location") in ("underground", "underwater")
        or is_set(tags, "underground")
        or max(storeys(tags, "level"), default=0) < 0
    )
