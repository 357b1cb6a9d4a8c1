"""Prisms from building outlines and parts, by OpenStreetMap's Simple 3D Buildings rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from quietcell.maps import tags as osm
from quietcell.maps.features import Feature, Log, printable, without_slivers
from quietcell.maps.heights import (
    STOREY_M,
    Height,
    Stated,
    estimate_heights,
    storey_height_m,
    weighted_median,
)
from quietcell.maps.quantities import parse_count
from quietcell.maps.roofs import cut_to, shape_of, tagged_roof
from quietcell.model.city import BuildingSolid, Footprint
from quietcell_tracer import Roof

#: The nearest ITU-R P.2040 class of each facade. Any other is concrete.
MATERIALS = {
    **dict.fromkeys(("brick", "bricks", "clinker", "masonry", "brick_block"), "brick"),
    **dict.fromkeys(("glass", "mirror"), "glass"),
    **dict.fromkeys(("wood", "timber", "timber_framing", "log", "bamboo"), "wood"),
    **dict.fromkeys(("metal", "metal_plates", "metal_sheet", "steel", "aluminium"), "metal"),
    **dict.fromkeys(("copper", "tin", "zinc", "iron", "gold"), "metal"),
}
NOT_STANDING = ("demolished", "destroyed", "collapsed", "razed", "removed", "proposed", "planned")
DWELLINGS = ("apartments", "residential", "house", "detached", "terrace", "dormitory", "hotel")
OPEN_SIDED = ("roof", "carport", "canopy")

# Assumptions.
SLAB_M = 0.5
SKYWAY_BASE_M = 5.0
#: What is left of an outline between its parts is sloppy drawing if it is narrower than this.
SLIVER_M = 0.5
#: Parts that cover this share of their outline describe the whole building.
FULL_COVER = 0.9
#: Parts that cover this share tell the height of an outline that states none.
TELLING_COVER = 0.25
#: In a building that is only partly in parts, one that starts above this share of the height
#: stands on it. One that starts lower spans open ground.
ON_TOP_SHARE = 0.6
#: Storeys do not span open ground that is wider than this in every direction.
MAX_SPAN_M = 25.0
#: Heights that differ by less than this share are the same.
SAME_HEIGHT = 0.05
#: A part is a tower if it is this many times as tall as what surrounds it.
TOWER_RATIO = 2.0


@dataclass
class Volume:
    """An outline or a part, with what its tags say."""

    feature: Feature
    stated: Stated
    storey_m: float = STOREY_M
    parts: list["Volume"] = field(default_factory=list)

    @property
    def top(self) -> Height | None:
        return self.stated.top(self.storey_m)

    @property
    def base_m(self) -> float:
        return self.stated.base_m(self.storey_m)

    @property
    def footprint(self) -> Footprint:
        return self.feature.geometry

    @property
    def kind(self) -> str:
        return osm.kind(self.feature.tags, "building") or osm.kind(self.feature.tags, "part")

    @property
    def is_dwelling(self) -> bool:
        return self.kind in DWELLINGS

    def known_height(self) -> Height | None:
        """Its own height, or else that of most of its parts."""
        if self.top or not self.parts:
            return self.top
        known = [part for part in self.parts if part.top]
        if _cover(self, known) < TELLING_COVER:
            return None
        return _median_height(known)


def _cover(outline: Volume, parts: Sequence[Volume]) -> float:
    if not parts:
        return 0.0
    covered = shapely.union_all([part.footprint for part in parts]).intersection(outline.footprint)
    return float(covered.area / outline.footprint.area)


def _median_height(parts: Sequence[Volume]) -> Height:
    """The median height of the roofs that parts, which may be stacked, show from above."""
    tops = [(part.top.metres, part.footprint) for part in parts if part.top]
    roofs, above = [], shapely.Polygon()
    for top_m, footprint in sorted(tops, key=lambda pair: -pair[0]):
        roofs.append((top_m, footprint.difference(above).area))
        above = above.union(footprint)
    return Height(float(weighted_median(*np.array(roofs).T)), "parts")


def _absence(tags: osm.Tags) -> str:
    """Why nothing stands above the ground; empty if something does."""
    if (state := osm.word(tags, "building")) in NOT_STANDING:
        return f"it is {state}"
    levels = [tags[key] for key in osm.LEVELS_KEYS if key in tags]
    rises = any(key in tags for key in osm.HEIGHT_KEYS) or levels not in ([], ["0"])
    buried = (
        state in ("underground", "cellar")
        or osm.is_below_ground(tags)
        or osm.word(tags, "parking") == "underground"
        or osm.word(tags, "tunnel") == "yes"
        or (levels == ["0"] and "building:levels:underground" in tags)
    )
    # The height of a room counts from its own floor.
    cellar = osm.is_set(tags, "indoor") and osm.is_below_ground(tags)
    cellar = cellar and not osm.kind(tags, "building")
    if osm.word(tags, "location") == "underground" or cellar or (buried and not rises):
        return "it is underground"
    return ""


def group_buildings(features: Sequence[Feature], log: Log) -> list[Volume]:
    """The buildings with their parts. A part that lies in no outline is a building."""
    volumes = []
    for feature in features:
        if form := feature.form:
            storeys = parse_count(feature.tags.get("building:levels", ""))
            volumes.append(Volume(feature, Stated(form.top_m, form.base_m, storeys, None, 0, 0)))
        elif reason := _absence(feature.tags):
            log.skip(feature.osm_id, feature.tags, reason)
        else:
            volumes.append(Volume(feature, Stated.of(feature, log)))
    outlines = [volume for volume in volumes if osm.kind(volume.feature.tags, "building")]
    tree = shapely.STRtree([outline.footprint for outline in outlines])
    by_id = {outline.feature.osm_id: outline for outline in outlines}
    strays: list[Volume] = []
    for part in volumes:
        if not osm.kind(part.feature.tags, "building"):
            if part.feature.part_of:
                parent = by_id.get(part.feature.part_of)
            else:
                parent = _parent(part, [outlines[i] for i in sorted(tree.query(part.footprint))])
            (parent.parts if parent else strays).append(part)
    _learn_storeys(outlines + strays)
    return outlines + strays


def _learn_storeys(buildings: Sequence[Volume]) -> None:
    """Dwellings have lower storeys than offices and halls, so each learns from its own kind."""
    for dwellings in (False, True):
        alike = [building for building in buildings if building.is_dwelling == dwellings]
        volumes = [volume for building in alike for volume in (building, *building.parts)]
        storey_m = storey_height_m([volume.stated for volume in volumes])
        for volume in volumes:
            volume.storey_m = storey_m


def _parent(part: Volume, outlines: Sequence[Volume]) -> Volume | None:
    """The outline that holds most of a part, and at least half. Of equals, the smallest."""
    shares = [o.footprint.intersection(part.footprint).area / part.footprint.area for o in outlines]
    ranked = sorted(
        zip(shares, outlines, strict=True),
        key=lambda pair: (-round(pair[0], 2), pair[1].footprint.area),
    )
    return ranked[0][1] if ranked and ranked[0][0] >= 0.5 else None


def building_solids(
    features: Sequence[Feature], log: Log, *, default_height_m: float | None = None
) -> list[BuildingSolid]:
    """The prisms of all outlines and parts, which are valid areas in metres."""
    buildings = group_buildings(features, log)
    known = [building.known_height() for building in buildings]
    if default_height_m is None:
        known_m = np.array([height.metres if height else np.nan for height in known])
        estimates = estimate_heights([building.feature for building in buildings], known_m)
    else:
        estimates = [Height(default_height_m, "default")] * len(buildings)
    return [
        solid
        for building, height, estimate in zip(buildings, known, estimates, strict=True)
        for solid in _solids(building, height or estimate, estimate, log)
    ]


def _solids(outline: Volume, top: Height, estimate: Height, log: Log) -> Iterator[BuildingSolid]:
    inherited = replace(top, source="parts") if top.source == "height" else top
    parts = [_prism(part, outline, part.top or inherited, log) for part in outline.parts]
    yield from parts
    # An outline that is tagged as a part too stands whole, whatever else lies in it.
    if not parts or osm.kind(outline.feature.tags, "part"):
        yield _prism(outline, outline, top, log)
        return
    body = _prism(outline, outline, _body_height(outline, top, estimate), log)
    yield from _remainder(outline, body, parts, log)


def _body_height(outline: Volume, top: Height, estimate: Height) -> Height:
    """The height beside the parts. An outline's own is that of the tallest, so maybe a tower's."""
    shares = [(part.top.metres / top.metres, part) for part in outline.parts if part.top]
    if not outline.top or not any(abs(share - 1) < SAME_HEIGHT for share, _ in shares):
        return top
    lower = [part for share, part in shares if share <= 1 - SAME_HEIGHT]
    if _cover(outline, lower) >= TELLING_COVER:
        return _median_height(lower)
    by_levels = replace(outline.stated, height_m=None).top(outline.storey_m)
    for height in (by_levels, estimate):
        if height and height.metres * TOWER_RATIO < top.metres:
            return height
    return top


def _remainder(
    outline: Volume, body: BuildingSolid, parts: Sequence[BuildingSolid], log: Log
) -> Iterator[BuildingSolid]:
    """What the parts leave of an outline: the ground beside them, and beneath those on top."""
    raised = [part.min_height_m > body.min_height_m for part in parts]
    grounded = [p.footprint for p, up in zip(parts, raised, strict=True) if not up]
    rest = outline.footprint.difference(shapely.union_all([shapely.Polygon(), *grounded]))
    complete = _cover(outline, outline.parts) >= FULL_COVER
    walled = rest.area < outline.footprint.area / 2
    own_top_m = outline.top.metres if outline.top else np.inf
    lowest_on_top_m = own_top_m - SLAB_M if complete else ON_TOP_SHARE * body.height_m
    upper = [(p, v) for p, v, up in zip(parts, outline.parts, raised, strict=True) if up]
    for part, volume in sorted(upper, key=lambda pair: pair[0].min_height_m):
        beneath = without_slivers(rest.intersection(part.footprint), width_m=SLIVER_M)
        rest = rest.difference(part.footprint)
        depth_m = part.height_m - part.min_height_m
        only_roof = volume.kind == "roof" or depth_m <= (volume.stated.roof_height_m or 0) + 0.1
        on_top = part.min_height_m >= lowest_on_top_m or (only_roof and not walled)
        if not (on_top or only_roof) and not beneath.buffer(-MAX_SPAN_M / 2).is_empty:
            log.repair(part.osm_id, volume.feature.tags, "nothing holds it up; filled in beneath")
            on_top = True
        if on_top and beneath:
            top_m = part.min_height_m
            source = body.height_source if top_m == body.height_m else "parts"
            yield replace(
                body,
                footprint=beneath,
                height_m=top_m,
                height_source=source,
                roof=None,
                storeys=None,
            )
    if beside := without_slivers(rest, width_m=SLIVER_M):
        yield cut_to(body, beside)


def _prism(volume: Volume, outline: Volume, top: Height, log: Log) -> BuildingSolid:
    feature, stated, storey_m = volume.feature, volume.stated, volume.storey_m
    top_m, base_m = top.metres, volume.base_m
    if stated.min_height_m is None and stated.min_level is None:
        if volume.kind in OPEN_SIDED or (volume.kind == "yes" and outline.kind in OPEN_SIDED):
            base_m = max(top_m - max(stated.roof_height_m or 0, SLAB_M), 0)
        elif volume.kind == "bridge":
            base_m = SKYWAY_BASE_M if volume.top is None else max(top_m - storey_m, 0)
            top_m = base_m + storey_m if volume.top is None else top_m
        elif volume is not outline and outline.base_m < top_m:
            base_m = outline.base_m
    if base_m > top_m - 0.01:
        if volume.kind in OPEN_SIDED and base_m < top_m + 0.01:
            base_m = max(top_m - SLAB_M, 0)
        elif top.source == "height":
            log.repair(feature.osm_id, feature.tags, "its base is not below its top; grounded it")
            base_m = 0
        else:
            top_m = base_m + (SLAB_M if volume.kind in OPEN_SIDED else storey_m)
    tags, whole = feature.tags, outline.feature.tags
    return BuildingSolid(
        osm_id=feature.part_of or feature.osm_id,
        building_id=feature.part_of or outline.feature.osm_id,
        footprint=volume.footprint,
        height_m=round(float(top_m), 3),
        min_height_m=round(float(base_m), 3),
        height_source=top.source,
        material=_material(tags, whole),
        name=outline.feature.name or feature.name,
        foot_m=feature.form.foot_m if feature.form else None,
        roof=_roof(volume, top, round(top_m, 3) - round(base_m, 3)),
        use=printable(osm.use(whole)),
        address=printable(osm.address(whole) or osm.address(tags)),
        storeys=stated.levels if stated.levels and top == volume.top and not feature.form else None,
        residents=parse_count(whole.get("residents", "")),
    )


def _roof(volume: Volume, top: Height, depth_m: float) -> Roof | None:
    feature, rise_m = volume.feature, volume.stated.roof_m(volume.storey_m)
    if feature.form:
        return feature.form.roof
    # Levels count up to the eaves, so a roof of no stated size has no room in their height.
    if not shape_of(feature.tags) or (top.source == "levels" and not rise_m):
        return None
    return tagged_roof(volume.footprint, feature.tags, stated_rise_m=rise_m, depth_m=depth_m)


def _material(*tag_sets: osm.Tags) -> str:
    stated = (osm.word(tags, key) for tags in tag_sets for key in osm.MATERIAL_KEYS)
    return MATERIALS.get(next(filter(None, stated), "").split(";")[0].strip(), "concrete")
