"""Reading an ambient map back: its tiles, its figures, and the spots above a threshold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from quietcell.database import transaction
from quietcell.files.messages import quoted
from quietcell.model import ambient as codes
from quietcell.model.ambient import DEFAULT_THRESHOLD_V_PER_M, AmbientMap, AmbientSpot, AmbientTile
from quietcell.model.coordinates import Bounds, require_lon_lat
from quietcell.model.sites import ExistingSite
from quietcell.planning.ambient import Tile
from quietcell.store import ambient as stored
from quietcell.store.cities import StoredCity, open_city
from quietcell.store.sites import sites_near
from quietcell_analytics.ambient import COUNTED_M, TRACED_M
from quietcell_analytics.checks import require_range
from quietcell_analytics.limits import DISCLAIMER
from quietcell_analytics.propagation.error import ModelError
from quietcell_tracer import InputError

#: Sites further away are below the horizon of a street, and are not even bounded.
BOUNDED_M = 20_000.0
#: Stronger ground within this distance makes a cell part of that spot.
_SPOT_M = 50.0
_MAX_SPOTS = 1000
#: How far an assumed power may be off, as a factor. Small cells and macro cells differ by more.
_ASSUMED_POWER_FACTOR = 10.0


def load_ambient(
    city: str, *, bbox: Bounds | None = None, threshold_v_per_m: float = DEFAULT_THRESHOLD_V_PER_M
) -> AmbientMap:
    """A city's ambient map as it is stored, at the spacing last asked for. Nothing is computed.

    Args:
        city: An imported city's name.
        bbox: West, south, east and north in degrees; else all that has been mapped.
        threshold_v_per_m: Spots above it are listed.

    Returns:
        Its figures and spots, and how many tiles still wait.

    Raises:
        InputError: There is no such city, or it has no ambient map.

    Example:
        >>> quietcell.load_ambient("helsinki")
        Traceback (most recent call last):
        quietcell_tracer.errors.InputError: 'helsinki' has no ambient map...
    """
    require_range("threshold_v_per_m", threshold_v_per_m, 0.001, 1000)
    opened = open_city(city)
    return summary(opened, bbox, spacing_of(opened), threshold_v_per_m)


def spacing_of(city: StoredCity) -> float:
    if (spacing_m := stored.newest_spacing_m(city.info.name, city.epsg)) is None:
        raise InputError(
            f"{quoted(city.info.name)} has no ambient map; 'quietcell ambient' makes one"
        )
    return spacing_m


def region_of(city: StoredCity, bbox: Bounds | None) -> shapely.Geometry:
    """The part of the city within the bounds, in its metres."""
    if bbox is None:
        return city.extent
    west, south, east, north = bbox
    for lon, lat in ((west, south), (east, north)):
        require_lon_lat(lon, lat, what="the bounding box")
    if west >= east or south >= north:
        raise InputError("a bounding box is west, south, east and north, in that order")
    # Cut in degrees first, as the zone's metres mean nothing far from it.
    box = shapely.box(*bbox) & shapely.box(*city.info.bounds).buffer(0.01, join_style="mitre")
    region = city.projection.geometry_to_metres(box.segmentize(0.01)) & city.extent
    if not region.area > 0:
        bounds = ",".join(f"{edge:.4f}" for edge in city.info.bounds)
        raise InputError(f"that box misses {quoted(city.info.name)}, which lies within {bounds}")
    return region


def sites_around(
    city: StoredCity, region: shapely.Geometry, reach_m: float, lists: Sequence[str] | None
) -> tuple[ExistingSite, ...]:
    """At least all that lie within reach of a region."""
    west, south, east, north = region.bounds
    lon, lat = city.projection.to_lonlat((west + east) / 2, (south + north) / 2)
    radius_m = 1.01 * (reach_m + math.hypot(east - west, north - south) / 2)
    return sites_near(lon, lat, radius_m=radius_m, lists=lists)


def tiles_within(
    city: StoredCity, region: shapely.Geometry, spacing_m: float
) -> list[stored.AnyRow]:
    return [
        row
        for row in stored.tiles_of(city.info.name, city.epsg, spacing_m)
        if (Tile(row.tile_column, row.tile_row, spacing_m).outline & region).area > 0
    ]


def values_within(rows: Sequence[stored.AnyRow], region: shapely.Geometry) -> Iterator[AmbientTile]:
    """The tiles' values, one at a time, in which all beyond the region is missing."""
    for tile in stored.values_of(rows):
        inside = shapely.intersects_xy(region, *_centres_m(tile, rows[0].spacing_m))
        yield replace(tile, source=np.where(inside, tile.source, codes.MISSING))


def _centres_m(tile: AmbientTile, spacing_m: float) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.indices(tile.source.shape) + 0.5
    return (tile.column * len(rows) + columns) * spacing_m, (
        tile.row * len(rows) + rows
    ) * spacing_m


def summary(
    city: StoredCity, bbox: Bounds | None, spacing_m: float, threshold_v_per_m: float
) -> AmbientMap:
    region = region_of(city, bbox)
    rows = tiles_within(city, region, spacing_m)
    cells, over, sums, most, peaks = 0, 0, np.zeros(3), np.zeros(3), []
    for tile in values_within(rows, region):
        if not (outdoors := tile.outdoors).any():
            continue
        field, assumed = tile.e_v_per_m[outdoors].astype(float), tile.assumed_share[outdoors]
        for index, factor in enumerate((1, 1 / _ASSUMED_POWER_FACTOR, _ASSUMED_POWER_FACTOR)):
            sums[index] += np.sum(field * np.sqrt(1 + assumed * (factor - 1)))
        high = np.where(outdoors, tile.high_v_per_m, 0)
        most = np.maximum(most, [field.max(), high.max(), tile.limit_ratio[outdoors].max()])
        cells, over = cells + len(field), over + int(np.sum(high >= threshold_v_per_m))
        around = ndimage.maximum_filter(high, 2 * math.ceil(_SPOT_M / 2 / spacing_m) + 1)
        is_peak = (high >= threshold_v_per_m) & (high == around)
        layers = (high, tile.e_v_per_m, tile.limit_ratio, tile.assumed_share)
        peaks += np.c_[*(v[is_peak] for v in (*layers, *_centres_m(tile, spacing_m)))].tolist()
    sites = _counted_sites(city, rows)
    spots = _spots(city, sorted(peaks, reverse=True), sites)
    mean, low, high_mean = (sums / max(cells, 1)).tolist()
    done = [row for row in rows if row.key]
    return AmbientMap(
        city=city.info.name,
        spacing_m=spacing_m,
        bbox=bbox,
        tiles=len(rows),
        tiles_renewed=0,
        tiles_waiting=sum(row.status == "queued" for row in rows),
        tiles_failed=sum(row.status == "failed" for row in rows),
        sites=len(sites),
        sites_with_assumed_power=sum("eirp_dbm" in site.assumed for site in sites),
        cells=cells,
        area_km2=cells * spacing_m**2 / 1e6,
        mean_v_per_m=mean if cells else None,
        max_v_per_m=float(most[0]) if cells else None,
        max_high_v_per_m=float(most[1]) if cells else None,
        max_limit_ratio=float(most[2]) if cells else None,
        rule=", ".join(sorted({row.judged_by for row in done})) or None,
        mean_range_v_per_m=(low, high_mean) if cells else None,
        distant_v_per_m=max((row.distant_v_per_m for row in rows), default=None),
        threshold_v_per_m=threshold_v_per_m,
        area_over_threshold_m2=float(over * spacing_m**2),
        spots=spots[:_MAX_SPOTS],
        notes=_notes(city, sites),
        warnings=_warnings(city, rows, len(spots)),
    )


def _counted_sites(city: StoredCity, rows: Sequence[stored.AnyRow]) -> list[ExistingSite]:
    if not rows:
        return []
    outlines = [Tile(row.tile_column, row.tile_row, row.spacing_m).outline for row in rows]
    mapped = shapely.union_all(outlines)
    try:
        sites = sites_around(city, mapped, COUNTED_M, rows[0].lists)
    except InputError:  # a list has been removed since, which the warning on outdated tiles tells
        return []
    spots = [shapely.Point(city.projection.to_metres(site.lon, site.lat)) for site in sites]
    return [s for s, spot in zip(sites, spots, strict=True) if mapped.dwithin(spot, COUNTED_M)]


def _spots(
    city: StoredCity, peaks: Sequence[Sequence[float]], sites: Sequence[ExistingSite]
) -> tuple[AmbientSpot, ...]:
    """Of peaks in falling order, those with no stronger one nearby; at most one too many."""
    masts_m = np.reshape([city.projection.to_metres(s.lon, s.lat) for s in sites], (-1, 2))
    spots: list[AmbientSpot] = []
    kept_m = np.full((_MAX_SPOTS + 1, 2), np.inf)
    for high, field, ratio, assumed, x_m, y_m in peaks:
        if len(spots) > _MAX_SPOTS:
            break
        if np.hypot(*(kept_m - (x_m, y_m)).T).min() < _SPOT_M:
            continue
        kept_m[len(spots)] = x_m, y_m
        apart_m = np.hypot(*(masts_m - (x_m, y_m)).T)
        lon, lat = city.projection.to_lonlat(x_m, y_m)
        spots.append(
            AmbientSpot(
                lon=round(lon, 6),
                lat=round(lat, 6),
                high_v_per_m=float(f"{high:.3g}"),
                e_v_per_m=float(f"{field:.3g}"),
                limit_ratio=float(f"{ratio:.3g}"),
                assumed_share=round(assumed, 2),
                nearest_site=sites[apart_m.argmin()].name if sites else "",
                nearest_site_m=round(apart_m.min(), 0) if sites else math.nan,
            )
        )
    return tuple(spots)


def _notes(city: StoredCity, sites: Sequence[ExistingSite]) -> tuple[str, ...]:
    return (
        "Every site radiates its full power through a fixed pattern all the time, which real sites"
        " seldom do. The values are for 1.5 m above open ground, not for windows or roofs.",
        f"A site is traced up to {TRACED_M:g} m away, and counts as in an average street up to"
        f" about {COUNTED_M:,.0f} m. One site's true level lies within"
        f" {ModelError().half_width_db:.0f} dB of the typical value at four places in five.",
        *(f"Sites: {credit}." for credit in dict.fromkeys(s.credit for s in sites if s.credit)),
        f"Map: {city.info.credit}.",
        DISCLAIMER,
    )


def _warnings(city: StoredCity, rows: Sequence[stored.AnyRow], spots: int) -> tuple[str, ...]:
    with transaction() as connection:
        stamp = stored.stamp(connection, city.info.name)
    warnings = [f"A tile failed: {cause}." for cause in sorted({r.error for r in rows if r.error})]
    if old := sum(row.key is not None and row.stamp != stamp for row in rows):
        warnings.append(f"The city or the sites have changed since {old} tiles were computed.")
    if spots > _MAX_SPOTS:
        warnings.append(f"Only the {_MAX_SPOTS:,} strongest spots are listed: raise the threshold.")
    return tuple(warnings)
