"""From tagged shapes in degrees to a :class:`CityMap`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import Geometry

from quietcell.maps import tags as osm
from quietcell.maps.buildings import building_solids
from quietcell.maps.features import Feature, Log, RawMap, moved_roof, valid_area
from quietcell.maps.places import sensitive_places, vegetation, with_addresses
from quietcell.maps.water import water_areas, without
from quietcell.maps.ways import lay_out
from quietcell.model.city import Area, BuildingSolid, CityMap, Footprint, Remark
from quietcell.model.projection import Floats, Projection, utm_epsg
from quietcell_tracer.errors import InputError

#: From the middle of a map to its farthest building. One UTM zone cannot hold much more.
MAX_REACH_M = 150_000.0
#: Up to this share of the buildings may lie farther, as typing errors. They are skipped.
MAX_STRAY_SHARE = 0.1
MIN_AREA_M2 = 0.01
NO_STREETS_NOTE = "The map has no streets, so all open ground counts as pedestrian."


def build_city(raw: RawMap, log: Log, *, default_height_m: float | None = None) -> CityMap:
    """Project and repair the features, and sort them into layers."""
    projection, layers = projected_layers(raw, log)
    solids = building_solids(layers["solid"], log, default_height_m=default_height_m)
    if not solids:
        raise _no_buildings(log)
    solids = with_addresses(solids, layers["address"])
    extent = _extent(raw.bounds, solids, projection)
    streets, walkways, solids = lay_out(layers["way"], solids, log)
    water = water_areas(layers["water"], solids, extent.convex_hull, log)
    # A fountain is water though a square surrounds it, and a bridge is not though a river does.
    squares = {feature.osm_id for feature in layers["way"] if _is_square(feature)}
    decks = [street.footprint for street in streets]
    decks += [way.footprint for way in walkways if way.osm_id not in squares]
    water = without(water, decks)
    walkways = _dry(walkways, squares, water)
    if not streets:
        log.notes.append(NO_STREETS_NOTE)
    gone = {remark.osm_id for remark in log.skipped}
    return CityMap(
        epsg=projection.epsg,
        extent=extent,
        solids=tuple(solids),
        streets=tuple(streets),
        pedestrian_areas=tuple(walkways),
        water=tuple(water),
        vegetation=tuple(vegetation(layers["vegetation"], solids)),
        sensitive_places=tuple(sensitive_places(layers["sensitive"], solids)),
        skipped=_listed(log.skipped),
        repaired=_listed([remark for remark in log.repaired if remark.osm_id not in gone]),
        notes=tuple(log.notes),
        credit=raw.credit,
        relief_m=None if raw.relief is None else _relief_m(raw.relief, projection),
        source_crs=raw.crs,
    )


def _relief_m(relief: Floats, projection: Projection) -> Floats:
    x_m, y_m = projection.to_metres(relief[..., 0], relief[..., 1])
    return np.stack([x_m, y_m, relief[..., 2]], axis=-1).round(3)


def _listed(remarks: Sequence[Remark]) -> tuple[Remark, ...]:
    """Once each, and buildings first, as they matter most."""
    return tuple(sorted(dict.fromkeys(remarks), key=lambda r: not r.reason.startswith("building")))


def _is_square(feature: Feature) -> bool:
    deck = osm.is_set(feature.tags, "bridge") or osm.word(feature.tags, "man_made") == "pier"
    return feature.is_area and not deck and not osm.kind(feature.tags, "street")


def _dry(walkways: Sequence[Area], squares: set[str], water: Sequence[Area]) -> list[Area]:
    flooded = [area for area in walkways if area.osm_id in squares]
    others = [area for area in walkways if area.osm_id not in squares]
    return without(flooded, [area.footprint for area in water]) + others


def _no_buildings(log: Log) -> InputError:
    reasons = [remark for remark in log.skipped if remark.reason.startswith("building")]
    if not reasons:
        return InputError("it holds no buildings")
    return InputError(
        f"it holds no usable building: {len(reasons):,} skipped, such as"
        f" {reasons[0].osm_id} ({reasons[0].reason})"
    )


def _layers_of(feature: Feature) -> list[str]:
    roles = set(osm.roles(feature.tags))
    point = isinstance(feature.geometry, shapely.Point | shapely.MultiPoint)
    solid = feature.is_area and osm.is_solid(feature.tags)
    found = {
        "solid": solid,
        "way": not solid and not point and bool(roles & {"street", "pedestrian"}),
        "water": not point and bool(roles & {"water", "coastline"}),
        "vegetation": "vegetation" in roles,
        "sensitive": "sensitive" in roles,
        "address": point and bool(osm.address(feature.tags)),
    }
    return [layer for layer, belongs in found.items() if belongs]


def projected_layers(raw: RawMap, log: Log) -> tuple[Projection, dict[str, list[Feature]]]:
    """The map's UTM zone, and its features as valid shapes in that zone, by layer."""
    memberships = [_layers_of(feature) for feature in raw.features]
    is_solid = np.array(["solid" in layers for layers in memberships], dtype=bool)
    if not is_solid.any():
        raise _no_buildings(log)
    geometries = np.array([feature.geometry for feature in raw.features], dtype=object)
    corners = shapely.bounds(geometries[is_solid])[:, :2]
    lon, lat = corners[np.argsort(corners[:, 0], kind="stable")[len(corners) // 2]]
    projection = Projection(utm_epsg(lon, float(np.median(corners[:, 1]))))
    geometries = _in_metres(geometries, projection)
    boxes_m = shapely.bounds(geometries).reshape(-1, 2, 2)
    middle_m = projection.to_metres(float(lon), float(lat))
    reaches_m = np.abs(boxes_m - middle_m).max(axis=(1, 2))
    if np.mean(~(reaches_m[is_solid] <= MAX_REACH_M)) > MAX_STRAY_SHARE:
        raise InputError(
            f"its buildings lie more than {MAX_REACH_M / 1e3:g} km from its middle:"
            " cut out the city that you need"
        )
    layers = defaultdict(list)
    for feature, names, geometry, reach_m in zip(
        raw.features, memberships, geometries, reaches_m, strict=True
    ):
        if not reach_m <= (MAX_REACH_M if "solid" in names else 10 * MAX_REACH_M):
            log.skip(feature.osm_id, feature.tags, "it lies far from the rest of the map")
        elif mended := _mended(replace(feature, geometry=geometry), log):
            mended = moved_roof(mended, projection.to_metres, decimals=3)
            for name in names:
                layers[name].append(mended)
    return projection, layers


def _in_metres(geometry: Geometry, projection: Projection) -> Geometry:
    """To the millimetre, so that the last digits of a projection never make a new revision."""
    return shapely.transform(projection.geometry_to_metres(geometry), lambda xy: xy.round(3))


def _mended(feature: Feature, log: Log) -> Feature | None:
    if not feature.is_area:
        if feature.geometry.length or shapely.get_dimensions(feature.geometry) == 0:
            return feature
        log.skip(feature.osm_id, feature.tags, "it has no length")
        return None
    area = valid_area(feature.geometry)
    if area.area < MIN_AREA_M2:
        log.skip(feature.osm_id, feature.tags, "its outline encloses no ground")
        return None
    if not feature.geometry.is_valid:
        log.repair(feature.osm_id, feature.tags, "its outline crosses itself; kept all it encloses")
    return replace(feature, geometry=area)


def _extent(
    bounds: Footprint | None, solids: Sequence[BuildingSolid], projection: Projection
) -> Footprint:
    """The bounds that the source declares if they are plausible, else the buildings' box."""
    footprints = [solid.footprint for solid in solids]
    if bounds is not None:
        declared = _in_metres(bounds.segmentize(0.01), projection)
        west, south, east, north = declared.bounds
        if np.isfinite(declared.bounds).all() and max(east - west, north - south) < 2 * MAX_REACH_M:
            declared = valid_area(declared)
            shapely.prepare(declared)
            if shapely.intersects(declared, footprints).mean() >= 0.5:
                return declared
    return shapely.box(*shapely.total_bounds(footprints))
