"""Adding terrain, surveyed heights and trees to a city that is stored, without its map file."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import select

from quietcell.files.messages import quoted
from quietcell.files.paths import FilePath
from quietcell.maps import MapSource
from quietcell.maps.ground import with_ground
from quietcell.maps.options import GROUND_FILES
from quietcell.model.city import CityMap
from quietcell.model.corrections import corrected
from quietcell.store.cities import City, StoredCity, open_city, open_revision, save_city
from quietcell.store.models import city_revision
from quietcell.store.queries import persistently
from quietcell_tracer import InputError

Files = FilePath | Iterable[FilePath]

#: For each kind, those that it cannot come after. An import reads the terrain, then the buildings'
#: heights, then a surface, which also gives terrain and trees, and it reads all tiles together.
_NOT_AFTER = {
    "terrain": ("terrain", "fetch_terrain", "building_heights", "surface"),
    "building_heights": ("building_heights", "surface"),
    "surface": ("building_heights", "surface"),
    "canopy": ("canopy", "surface"),
}
_GROUND = (*GROUND_FILES, "fetch_terrain")
_ABOUT_GROUND = (*_GROUND, "terrain_url", "ground_crs", "ground_unit", "ground_credit")


@dataclass(frozen=True, kw_only=True)
class AddedGround:
    """A city on its new ground."""

    #: Without the user's corrections, which are laid over it again when it is stored.
    city: CityMap
    #: How the files were read, as sentences.
    notes: tuple[str, ...]
    #: The new revision. None in a dry run.
    stored: City | None


def add_ground(
    city: str,
    *,
    terrain: Files = (),
    surface: Files = (),
    building_heights: Files = (),
    canopy: Files = (),
    crs: str | None = None,
    unit: str | None = None,
    credit: str | None = None,
    anew: bool = False,
    dry_run: bool = False,
) -> AddedGround:
    """Give an imported city the ground that an import with these files would have given it.

    Args:
        city: The name of an imported city. Its map file is not needed.
        terrain: Rasters of the bare earth above the sea.
        surface: Rasters of roofs and crowns above the sea, or point clouds.
        building_heights: Rasters of the buildings' heights above the ground.
        canopy: Rasters of the trees' heights above the ground.
        crs: The coordinate system of the files that state none, such as ``"EPSG:25832"``.
        unit: Of their heights, ``"m"`` or ``"ft"``, in place of what they state.
        credit: Whom reports credit for them.
        anew: Drop the ground that the city has, and start from its map as it was before that.
        dry_run: Read and check the files, but store nothing.

    Returns:
        The city on that ground, and notes. Corrections stay, and stored runs keep their revision.

    Raises:
        InputError: A file cannot be read or misses the map, or the city has ground already that
            these files would have changed.

    Example:
        >>> grid = "ncols 2\\nnrows 2\\nxllcorner 383000\\nyllcorner 6669000\\ncellsize 3000\\n"
        >>> _ = open("dem.asc", "w").write(grid + "12 12\\n12 12\\n")
        >>> added = quietcell.add_ground("helsinki", terrain="dem.asc", dry_run=True)
        >>> added.city.solids[0].ground_m
        12.0
    """
    newest = open_city(city)
    base = _without_ground(newest) if anew else newest
    before = MapSource.from_json(base.info.source)
    files: dict[str, Any] = dict(
        zip(GROUND_FILES, (terrain, surface, building_heights, canopy), strict=True)
    )
    stated: dict[str, Any] = {"ground_crs": crs, "ground_unit": unit, "ground_credit": credit}
    if not any(files.values()):
        raise InputError("give terrain, a surface, buildings' heights or a canopy")
    added = replace(before, **files, **stated, fetch_terrain=False, terrain_url=None)
    source = _joined(before, added, newest.info.name)
    flat = corrected(base.whole(), {})
    grounded = with_ground(flat, added)
    notes = tuple(note for note in grounded.notes if note not in flat.notes)
    if dry_run:
        return AddedGround(city=grounded, notes=notes, stored=None)
    if open_city(city).revision_id != newest.revision_id:
        raise InputError(f"{quoted(city)} has changed while the files were read: add them again")
    stored = save_city(grounded, newest.info.name, source=source.to_json()).info
    return AddedGround(city=grounded, notes=notes, stored=stored)


def _joined(before: MapSource, added: MapSource, name: str) -> MapSource:
    """The one import that gives the same city, so that reading it again loses nothing."""
    kinds = [kind for kind in GROUND_FILES if getattr(added, kind)]
    anew = "Give all of the files together, in place of the ground that it has"
    for kind in kinds:
        if had := next((other for other in _NOT_AFTER[kind] if getattr(before, other)), None):
            first, then = (one.removeprefix("fetch_").replace("_", " ") for one in (had, kind))
            raise InputError(
                f"{quoted(name)} has {first} already, so {then} comes too late. {anew}"
            )
    if before.ground_files and before.ground_unit != added.ground_unit:
        raise InputError(f"the ground of {quoted(name)} was read in another unit. {anew}")
    credits = dict.fromkeys(filter(None, (before.ground_credit, added.ground_credit)))
    return replace(
        before,
        **{kind: getattr(added, kind) for kind in kinds},
        ground_crs=added.ground_crs or before.ground_crs,
        ground_unit=added.ground_unit,
        ground_credit=", ".join(credits) or None,
    )


def _without_ground(newest: StoredCity) -> StoredCity:
    """The last revision of this map before any ground was added to it."""
    columns = city_revision.c
    query = select(columns.id, columns.source).filter_by(city=newest.info.name)
    rows = persistently(lambda c: c.execute(query.order_by(columns.id.desc())).all())
    bare = {key: value for key, value in newest.info.source.items() if key not in _ABOUT_GROUND}
    revision_id, source = next(
        (row for row in rows if not row.source.keys() & _GROUND), (None, None)
    )
    if revision_id is None or source != bare:
        raise InputError(
            f"{quoted(newest.info.name)} is stored only with its ground: import its map again"
            " under that name, and then add the files"
        )
    return open_revision(revision_id)
