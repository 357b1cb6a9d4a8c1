"""A building model with the streets, water, trees and schools of an OpenStreetMap extract."""

from dataclasses import replace

import shapely

from quietcell.maps import tags as osm
from quietcell.maps.features import Box, Feature, Log, RawMap, padded
from quietcell.model.city import OSM_CREDIT
from quietcell_tracer.errors import InputError

#: The extract is read this far around the model.
MARGIN_M = 200.0


def window_around(model: RawMap) -> Box:
    return padded(shapely.total_bounds([feature.geometry for feature in model.features]), MARGIN_M)


def combined(model: RawMap, extract: RawMap, log: Log) -> RawMap:
    """The extract's buildings only lend their use, name and address to the model's."""
    outlines = [f for f in extract.features if f.is_area and osm.kind(f.tags, "building")]
    others = [
        replace(feature, tags=tags)
        for feature in extract.features
        if osm.roles(tags := _without_building(feature.tags)) or not feature.is_area
    ]
    if not others and not outlines:
        raise InputError("the file given with --streets has nothing where the buildings are")
    tree = shapely.STRtree([outline.geometry for outline in outlines])
    features, matched = [], set()
    for feature in model.features:
        if feature.is_area and osm.is_solid(feature.tags):
            inside = shapely.point_on_surface(feature.geometry)
            if len(hits := tree.query(inside, "intersects")):
                matched.add(hits.min())
                feature = _lent(feature, outlines[hits.min()].tags)
        features.append(feature)
    log.notes.append(
        f"Streets, water, trees and schools are from the extract. Its {len(outlines):,} buildings"
        f" nearby are not used, but {len(matched):,} lend their use, name and address."
    )
    credit = model.credit if OSM_CREDIT in model.credit else f"{model.credit}; {OSM_CREDIT}"
    return replace(model, features=features + others, credit=credit)


def _without_building(tags: osm.Tags) -> dict[str, str]:
    if not osm.is_solid(tags):
        return dict(tags)
    kind = osm.kind(tags, "sensitive")
    return {"amenity": kind, **{k: tags[k] for k in ("name", "level") if k in tags}} if kind else {}


def _lent(feature: Feature, tags: osm.Tags) -> Feature:
    lent = {key: tags[key] for key in ("name", *osm.MATERIAL_KEYS) if key in tags}
    if not osm.address(feature.tags):
        lent |= {key: tags[key] for key in osm.ADDRESS_KEYS if key in tags}
    own = {key: value for key, value in feature.tags.items() if value}
    return replace(feature, tags={**lent, "building:use": osm.use(tags), **own})
