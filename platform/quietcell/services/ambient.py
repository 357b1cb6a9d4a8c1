"""Mapping the exposure from a city's imported sites, a tile at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from sqlalchemy import Connection

from quietcell.database import transaction
from quietcell.files.messages import quoted
from quietcell.files.paths import FilePath
from quietcell.model import ambient as limits
from quietcell.model.ambient import DEFAULT_SPACING_M, DEFAULT_THRESHOLD_V_PER_M, AmbientMap
from quietcell.model.coordinates import Bounds
from quietcell.planning.ambient import MastSite, Tile, positions_of, transmitters_of
from quietcell.readers.rules import load_rule
from quietcell.services.ambient_summary import BOUNDED_M, region_of, sites_around, summary
from quietcell.store import ambient as stored
from quietcell.store.cities import StoredCity, open_city
from quietcell.store.queries import persistently
from quietcell_analytics.ambient import COUNTED_M, Group, Shading, distant_bound_v_per_m
from quietcell_analytics.checks import require_range
from quietcell_analytics.limits import DEFAULT_RULE, Rule
from quietcell_analytics.problem import Progress, no_progress
from quietcell_tracer import InputError


def ambient(
    city: str,
    *,
    bbox: Bounds | None = None,
    spacing_m: float = DEFAULT_SPACING_M,
    rule: FilePath = DEFAULT_RULE,
    lists: Sequence[str] | None = None,
    threshold_v_per_m: float = DEFAULT_THRESHOLD_V_PER_M,
    progress: Progress = no_progress,
) -> AmbientMap:
    """Map the exposure from the imported sites. Only tiles that a change has reached are computed.

    Args:
        city: An imported city's name.
        bbox: West, south, east and north in degrees; else the whole city.
        spacing_m: A cell's side.
        rule: A built-in limit's name, or its TOML file.
        lists: The names of the lists of sites that count; else all.
        threshold_v_per_m: Spots above it are listed.
        progress: Called with the stage's name and the share that is done, from 0 to 1.

    Returns:
        The map's figures and spots. ``ambient_at`` and ``export_ambient`` give its values.

    Raises:
        InputError: There is no such city, no site near it, or the bounds miss it.

    Example:
        >>> from pathlib import Path
        >>> text = "lon,lat,height_m,frequency_mhz,eirp_dbm\\n24.9445,60.1705,30,3500,60\\n"
        >>> _ = Path("sites.csv").write_text(text)
        >>> _ = quietcell.import_sites("sites.csv")
        >>> box = 24.944, 60.170, 24.945, 60.171
        >>> quietcell.ambient("helsinki", bbox=box, spacing_m=50).max_limit_ratio < 1
        True
    """
    require_range("threshold_v_per_m", threshold_v_per_m, 0.001, 1000)
    progress("Finding what has changed", 0.0)
    request = Request.of(city, bbox, spacing_m, rule, lists)
    with transaction() as connection:
        tile_ids = request.register(connection)
    for done, tile_id in enumerate(tile_ids):
        progress("Tracing the tiles", done / len(tile_ids))
        compute_tile(tile_id)
    found = summary(request.city, bbox, spacing_m, threshold_v_per_m)
    return replace(found, tiles_renewed=len(tile_ids))


@dataclass(frozen=True)
class Request:
    """A map that has passed every check."""

    city: StoredCity
    tiles: list[Tile]
    rule: Rule
    lists: list[str] | None

    @classmethod
    def of(
        cls,
        name: str,
        bbox: Bounds | None,
        spacing_m: float,
        rule: FilePath,
        lists: Sequence[str] | None,
    ) -> "Request":
        require_range("spacing_m", spacing_m, limits.MIN_SPACING_M, limits.MAX_SPACING_M)
        limit, city = load_rule(str(rule)), open_city(name)
        region = region_of(city, bbox)
        if (area_km2 := region.envelope.area / 1e6) > limits.MAX_TILES * limits.TILE_M**2 / 1e6:
            raise InputError(f"{area_km2:,.0f} km² are too many for one request: give a bbox")
        tiles = Tile.covering(region, float(spacing_m))
        return cls(city, tiles, limit, sorted(lists) if lists else None)

    def register(self, connection: Connection) -> list[int]:
        """Note the tiles as wanted. Returns the numbers of those that are not up to date."""
        city, spacing_m = self.city, self.tiles[0].spacing_m
        stamp = stored.stamp(connection, city.info.name)
        whole = shapely.multipolygons([tile.outline for tile in self.tiles]).envelope
        sites = sites_around(city, whole, BOUNDED_M, self.lists)
        transmitters = transmitters_of(sites, city.projection)
        for frequency_mhz in {each.frequency_mhz for each in transmitters}:
            self.rule.public.e_v_per_m(frequency_mhz)  # refuses a band that it has no limit for
        texts = np.array([repr(each) for each in transmitters], object)
        positions_m = positions_of(transmitters)
        eirp_w = np.array([each.eirp_w for each in transmitters])
        wanted, reached = [], False
        for tile in self.tiles:
            gaps_m, farthest_m = tile.distances_m(positions_m)
            counted = texts[gaps_m <= COUNTED_M]
            reached |= len(counted) > 0
            wanted.append(
                {
                    "tile_column": tile.column,
                    "tile_row": tile.row,
                    "rule": self.rule.to_dict(),
                    "lists": self.lists,
                    "distant_v_per_m": distant_bound_v_per_m(gaps_m, farthest_m, eirp_w),
                    "key": tile.key(city.revision_id, self.rule, counted),
                    "stamp": stamp,
                }
            )
        if not reached:
            raise InputError(
                f"no imported site lies within {COUNTED_M:,.0f} m of that part of"
                f" {quoted(city.info.name)}; import some with 'quietcell sites import FILE'"
            )
        of_grid = {"city": city.info.name, "epsg": city.epsg, "spacing_m": spacing_m}
        return stored.request(connection, of_grid, limits.tile_cells(spacing_m), wanted)


def compute_tile(tile_id: int) -> None:
    """Bring a waiting tile up to date with the city and the sites as they are now."""
    if (asked := stored.waiting(tile_id)) is None:
        return
    # Before anything is read, so that an import meanwhile leaves the tile marked as outdated.
    stamp = persistently(lambda connection: stored.stamp(connection, asked.city))
    city, rule = open_city(asked.city), Rule.from_dict(asked.rule)
    if city.epsg != asked.epsg:
        raise InputError(f"{quoted(asked.city)} has been imported anew, at another place")
    tile = Tile(asked.tile_column, asked.tile_row, asked.spacing_m)
    sites = sites_around(city, tile.outline, COUNTED_M, asked.lists)
    counted = tile.counted(transmitters_of(sites, city.projection))
    values = tile.values(city, counted, rule, lambda near: _shadings(city, near, tile.spacing_m))
    key = tile.key(city.revision_id, rule, map(repr, counted))
    persistently(
        lambda c: stored.finish(c, asked, values, key=key, stamp=stamp, judged_by=rule.public.name)
    )


def _shadings(city: StoredCity, groups: Sequence[Group], spacing_m: float) -> list[Shading]:
    """From the database, or traced now. Those that another worker is tracing are left to last."""
    found: dict[int, Shading] = {}
    for wait in (False, True):
        site, spot = None, None
        for index, group in enumerate(groups):
            if site is None or group.position_m[:2] != spot:  # one scene in memory at a time
                spot = group.position_m[:2]
                site = MastSite(city, *spot, spacing_m)
            if index not in found and (shading := _shading(city, site, group, wait=wait)):
                found[index] = shading
    return [found[index] for index in range(len(groups))]


def _shading(city: StoredCity, site: MastSite, group: Group, *, wait: bool) -> Shading | None:
    name, revision_id = site.name_of(group), city.revision_id
    with transaction() as connection:
        if not stored.claim_shading(connection, name, wait=wait):
            return None
        if shading := stored.load_shading(connection, name, revision_id=revision_id):
            return shading
        # An earlier revision may have had the same buildings here.
        shading = stored.load_shading(connection, name, digest=site.digest) or site.shading(group)
        stored.save_shading(
            connection, shading, name=name, revision_id=revision_id, digest=site.digest
        )
        return shading
