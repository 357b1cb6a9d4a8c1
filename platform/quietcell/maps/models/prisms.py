"""From the surfaces of a building in space to prisms, one for each stretch of unbroken roof.

Models do not orient their faces reliably and often leave them unlabelled, so a roof is whatever
is seen from above, and a floor whatever is seen from below.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from quietcell.maps.features import joined, polygons, valid_area, without_slivers
from quietcell.maps.models.objects import Surface
from quietcell.maps.roofs import MIN_RISE_M, Facet, roof_of
from quietcell.model.city import Footprint
from quietcell_tracer import Roof

FLOORS = ("GroundSurface", "OuterCeilingSurface")
# Assumptions.
#: A steeper face, over 84°, is a wall.
MAX_SLOPE = 10.0
#: Flat roofs that differ by less are at one level.
STEP_M = 0.3
#: A smaller roof, such as a chimney's, joins the one around it.
MIN_ROOF_M2 = 2.0
#: Less room than this beneath a floor is a slope of the ground, and no passage.
MIN_CLEARANCE_M = 2.5
#: Overlays snap to this, so that faces which share an edge leave no crack.
GRID_M = 0.001


@dataclass(frozen=True)
class Prism:
    """Heights are above the building's foot."""

    footprint: Footprint
    top_m: float
    base_m: float
    roof: Roof | None


@dataclass
class _Section:
    plan: Footprint
    facets: list[Facet]
    low_z: float
    top_z: float


def lowest_z(surfaces: Iterable[Surface]) -> float:
    return min(float(surface.rings[0][:, 2].min()) for surface in surfaces)


def plan_of(surfaces: Iterable[Surface]) -> Footprint:
    """The ground beneath surfaces."""
    return _union([facet.plan for surface in surfaces if (facet := _facet(surface))])


def prisms_of(surfaces: Sequence[Surface], foot_z: float) -> list[Prism]:
    """The prisms of one building or part, whose surfaces are in metres."""
    facets = [(facet, surface.kind) for surface in surfaces if (facet := _facet(surface))]
    roofs, hidden = _seen([facet for facet, kind in facets if kind not in FLOORS], from_above=True)
    roofs = [facet for facet in roofs if facet.heights.max() > foot_z + MIN_RISE_M]
    if not roofs:  # Walls that nothing covers.
        top_z = max(float(surface.rings[0][:, 2].max()) for surface in surfaces)
        plan = _union([facet.plan for facet, _ in facets])
        return [Prism(plan, top_z - foot_z, 0, None)] if plan and top_z > foot_z + 0.1 else []
    ground = [facet for facet, kind in facets if kind == "GroundSurface"]
    undersides = [facet for facet, kind in facets if kind == "OuterCeilingSurface"]
    unlabelled = {id(facet) for facet, kind in facets if kind in ("", "ClosureSurface")}
    undersides += [facet for facet in hidden if id(facet) in unlabelled]
    sections = _sections(roofs)
    floors = _floors(ground, undersides, _union([each.plan for each in sections]), foot_z)
    prisms = []
    for section in sections:
        for base_m, floor in floors.items():
            plan = (
                section.plan
                if floor is None
                else section.plan.intersection(floor, grid_size=GRID_M)
            )
            if plan := without_slivers(plan, width_m=0.05):
                prisms.append(_prism(section, plan, foot_z, base_m))
    return prisms


def _prism(section: _Section, plan: Footprint, foot_z: float, base_m: float) -> Prism:
    top_m = section.top_z - foot_z
    base_m = base_m if base_m < top_m - 0.1 else 0
    eaves_z = max(section.low_z, foot_z + base_m)
    roof = roof_of(section.facets, plan, eaves_z=eaves_z, rise_m=section.top_z - eaves_z)
    return Prism(plan, top_m, base_m, roof)


def _facet(surface: Surface) -> Facet | None:
    """None for a wall."""
    outer = surface.rings[0]
    x, y, z = (outer - outer[0]).T
    # Newell's normal, whose length is twice the area.
    east, north, up = (a[:-1] @ b[1:] - a[1:] @ b[:-1] for a, b in ((y, z), (z, x), (x, y)))
    if abs(up) < 0.002 or np.hypot(east, north) > MAX_SLOPE * abs(up):
        return None
    holes = [ring[:, :2] for ring in surface.rings[1:] if len(ring) >= 3]
    plan = valid_area(shapely.Polygon(outer[:, :2], holes))
    return Facet(plan, outer.mean(axis=0), np.array([east, north]) / -up) if plan else None


def _union(plans: Sequence[Footprint]) -> Footprint:
    """Without the pinholes that rounding leaves between faces."""
    if len(plans) == 1:
        return plans[0]
    whole = polygons(shapely.union_all(plans, grid_size=GRID_M))
    solid = [
        shapely.Polygon(p.exterior, [r for r in p.interiors if shapely.Polygon(r).area > 0.1])
        for p in whole
    ]
    return valid_area(joined(solid).simplify(0.005))


def _seen(facets: Sequence[Facet], *, from_above: bool) -> tuple[list[Facet], list[Facet]]:
    """What shows of each facet from one side, and the facets that are mostly hidden."""
    if len(facets) < 2:
        return list(facets), []
    plans = np.array([facet.plan for facet in facets], dtype=object)
    ours, theirs = shapely.STRtree(plans).query(plans, "intersects")
    ours, theirs = ours[ours < theirs], theirs[ours < theirs]
    overlaps = shapely.intersection(plans[ours], plans[theirs])
    real = shapely.area(overlaps) > 0.01 * shapely.length(overlaps)
    covers: dict[int, list[Footprint]] = {}
    for one, other, overlap in zip(ours[real], theirs[real], overlaps[real], strict=True):
        middle = shapely.get_coordinates(overlap.centroid)
        higher = facets[one].z(middle)[0] >= facets[other].z(middle)[0]
        front, back = (one, other) if higher == from_above else (other, one)
        covers.setdefault(back, []).append(plans[front])
    shown, hidden = [], []
    for index, facet in enumerate(facets):
        plan = facet.plan
        if index in covers:
            plan = without_slivers(plan.difference(shapely.union_all(covers[index])), width_m=0.05)
        shown += [replace(facet, plan=plan)] if plan else []
        hidden += [facet] if plan.area < facet.plan.area / 2 else []
    return shown, hidden


def _sections(roofs: Sequence[Facet]) -> list[_Section]:
    """Slopes that meet make one roof, with any flat top. Other flat roofs go by their level."""
    planes = _planes(roofs)
    sections = [_Section(f.plan, [f], f.heights.min(), f.heights.max()) for f in planes]
    merged: list[_Section] = []
    for section in sorted(sections, key=lambda s: (s.top_z - s.low_z < STEP_M, -s.top_z)):
        joins = [other for other in merged if _continues(section, other)]
        group = [section, *joins]
        merged = [other for other in merged if not any(other is each for each in joins)]
        merged.append(
            _Section(
                _union([each.plan for each in group]),
                [facet for each in group for facet in each.facets],
                min(each.low_z for each in group),
                max(each.top_z for each in group),
            )
        )
    merged.sort(key=lambda section: -section.plan.area)
    kept: list[_Section] = []
    for section in merged:
        small = section.plan.area < MIN_ROOF_M2
        host = next((k for k in kept if small and k.plan.dwithin(section.plan, 0.01)), None)
        if host:
            host.plan = _union([host.plan, section.plan])
        else:
            kept.append(section)
    return kept


def _planes(facets: Sequence[Facet]) -> list[Facet]:
    """Triangles of one plane as one facet, and each separate piece of it as its own."""
    groups: list[list[Facet]] = []
    for facet in sorted(facets, key=lambda facet: -facet.plan.area):
        corners = shapely.get_coordinates(facet.plan)
        z = facet.z(corners)
        if group := next((g for g in groups if np.abs(g[0].z(corners) - z).max() < 0.05), None):
            group.append(facet)
        else:
            groups.append([facet])
    return [
        replace(group[0], plan=piece)
        for group in groups
        for piece in polygons(_union([facet.plan for facet in group]))
    ]


def _continues(single: _Section, other: _Section) -> bool:
    """Whether one plane goes on from a section along an edge, with no step."""
    [facet] = single.facets
    flat = single.top_z - single.low_z < STEP_M
    if (flat and other.top_z - single.top_z > STEP_M) or not other.plan.dwithin(facet.plan, 0.02):
        return False
    rim = facet.plan.buffer(0.02, join_style="mitre")
    for neighbour in other.facets:
        if rim.intersects(neighbour.plan):
            seam = shapely.get_coordinates(rim.intersection(neighbour.plan))
            step_m = np.abs(facet.z(seam) - neighbour.z(seam)).max(initial=0)
            if len(seam) and np.ptp(seam, axis=0).max() > 0.3 and step_m < STEP_M:
                return True
    return False


def _floors(
    ground: Sequence[Facet], undersides: Sequence[Facet], roofed: Footprint, foot_z: float
) -> dict[float, Footprint | None]:
    """The area over which the building starts at each height. None is all that is roofed."""
    on_ground = [replace(f, point=np.array([0, 0, foot_z]), slope=np.zeros(2)) for f in ground]
    lifted = [f for f in undersides if f.heights.min() >= foot_z + MIN_CLEARANCE_M]
    floors = [*on_ground, *undersides]
    levels: dict[float, list[Footprint]] = {}
    for facet in _seen(floors, from_above=False)[0] if lifted else floors:
        base_m = round(float(facet.heights.min()) - foot_z, 1)
        levels.setdefault(base_m if base_m >= MIN_CLEARANCE_M else 0, []).append(facet.plan)
    areas: dict[float, Footprint | None] = {m: _union(plans) for m, plans in levels.items()}
    # Eaves overhang the walls, but a floor that leaves out half of the roof is incomplete.
    floored_m2 = sum(area.area for area in areas.values() if area)
    if floored_m2 < roofed.area / 2 or (set(areas) == {0} and floored_m2 > 0.995 * roofed.area):
        return {0: None}
    return areas
