"""Correcting buildings' heights, and taking corrections back."""

from collections.abc import Iterable, Mapping

from quietcell.files.messages import quoted
from quietcell.files.paths import FilePath
from quietcell.files.tables import Column, Table, read_table, with_headers
from quietcell.model.corrections import HEIGHT_RANGE_M, Correction
from quietcell.readers.points import ABOVE_GROUND, ABOVE_SEA, HEIGHTS
from quietcell.store.cities import City, StoredCity, corrections_of, open_city, save_corrections
from quietcell_tracer import InputError

_ID = Column("osm_id", ("osm_id", "building_id", "id"), numeric=False, vague=("building",))
_HEIGHT = Column(
    "height_m",
    ("building_height", "corrected_height", "new_height", *ABOVE_GROUND),
    unit="m",
    within=HEIGHT_RANGE_M,
    vague=HEIGHTS,
    loose=True,
    unlike=(*ABOVE_SEA, "min"),
)


def correct_heights(city: str, heights_m: Mapping[str, float] | FilePath) -> City:
    """Set the heights of buildings, all or none. The corrections outlast a new import.

    Args:
        city: The name of an imported city.
        heights_m: Metres above the ground by the id of a building or a part, or a table with the
            columns ``osm_id`` and ``height_m``. A building's parts keep their proportions.

    Returns:
        The city's new revision. Runs that are stored keep the one that they used.

    Raises:
        InputError: For an unknown city or id, or a height outside 0.5 to 1,000 m.

    Example:
        >>> town = quietcell.import_city(quietcell.BUNDLED_HELSINKI, "corrected")
        >>> quietcell.correct_heights("corrected", {"way/8033120": 31}).revision - town.revision
        1
    """
    stored = open_city(city)
    if not isinstance(heights_m, Mapping):
        heights_m = heights_in(read_corrections(heights_m))
    low, high = HEIGHT_RANGE_M
    for osm_id, height_m in heights_m.items():
        if not low <= height_m <= high:
            raise InputError(
                f"{quoted(osm_id)} must be from {low:g} to {high:g} m high, not {height_m:g}"
            )
    _require_known(stored, list(heights_m))
    return save_corrections(city, {key: float(value) for key, value in heights_m.items()}).info


def undo_corrections(city: str, osm_ids: Iterable[str]) -> City:
    """Give buildings back the heights that the map or the survey has for them.

    Args:
        city: The name of an imported city.
        osm_ids: The ids that were corrected.

    Returns:
        The city's new revision.

    Raises:
        InputError: For an unknown city, or an id that has no correction.

    Example:
        >>> _ = quietcell.import_city(quietcell.BUNDLED_HELSINKI, "restored")
        >>> _ = quietcell.correct_heights("restored", {"way/8033120": 31})
        >>> quietcell.undo_corrections("restored", ["way/8033120"]).is_new
        True
    """
    wanted = dict.fromkeys([osm_ids] if isinstance(osm_ids, str) else osm_ids)
    known = {correction.osm_id for correction in list_corrections(city)}
    if unknown := [osm_id for osm_id in wanted if osm_id not in known]:
        raise InputError(f"{quoted(city)} has no correction of {_some(unknown)}")
    return save_corrections(city, wanted).info


def list_corrections(city: str) -> list[Correction]:
    """The corrections that are in force.

    Args:
        city: The name of an imported city.

    Returns:
        One for each id, in the order of the ids.

    Raises:
        InputError: For an unknown city.

    Example:
        >>> quietcell.list_corrections("helsinki")
        []
    """
    return corrections_of(open_city(city).info.name)


def read_corrections(
    path: FilePath,
    *,
    only_ids: bool = False,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Table:
    """A table of ``osm_id`` and ``height_m``. One bad row refuses it."""
    wanted = with_headers((_ID,) if only_ids else (_ID, _HEIGHT), columns or {})
    return read_table(path, wanted, encoding=encoding, strict=True).checked()


def heights_in(table: Table) -> dict[str, float]:
    heights_m: dict[str, float] = {}
    rows = zip(table.texts("osm_id"), table.numbers("height_m").tolist(), strict=True)
    for row, (osm_id, height_m) in enumerate(rows):
        if heights_m.setdefault(osm_id, height_m) != height_m:
            raise table.fault("osm_id", row, "has another height in an earlier row")
    return heights_m


def _require_known(city: StoredCity, osm_ids: list[str]) -> None:
    known = city.known_ids(osm_id for osm_id in osm_ids if osm_id.isprintable())
    if unknown := [osm_id for osm_id in osm_ids if osm_id not in known]:
        number = "".join(filter(str.isprintable, unknown[0].rpartition("/")[2]))
        alike = city.known_ids(f"{kind}/{number}" for kind in ("way", "relation", "feature"))
        raise InputError(
            f"{quoted(city.info.name)} has no building {_some(unknown)}, so nothing was corrected"
            + (f"; did you mean {min(alike)}?" if alike else "")
        )


def _some(osm_ids: list[str]) -> str:
    return ", ".join(map(quoted, osm_ids[:5])) + f" and {len(osm_ids) - 5:,} more" * (
        len(osm_ids) > 5
    )
