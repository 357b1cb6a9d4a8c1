"""The points at which an installation is judged: those of a list, or those that a map suggests."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.model.assessment import ListedPlace
from quietcell.model.labels import building_labels
from quietcell.model.projection import Floats
from quietcell.planning.installation.site import Site
from quietcell_analytics import facades, standing
from quietcell_analytics.limits import COURTYARD, INDOORS, ROOF, STREET

#: Around the worst point of so many buildings, the walls and the roof are sampled again, closely.
_REFINED, _REFINED_WITHIN_M, _FINE_SPACING_M = 24, 12.0, 0.5
#: The open ground is sampled at this share of the search's radius.
_GROUND_SPACING = 1 / 60


@dataclass(frozen=True, kw_only=True)
class Points:
    """Each array has an entry for each point."""

    #: On the map, shape (n, 3).
    points_m: Floats
    #: One of ``limits.PLACE_KINDS``.
    kind: NDArray[Any]
    #: The building or the school. Of the points that share it and their kind, one is reported.
    osm_id: NDArray[Any]
    #: Whether it belongs to a school, a kindergarten or a hospital.
    sensitive: NDArray[np.bool_]

    @classmethod
    def of(cls, points_m: Floats, kind: Any, osm_id: Any = "") -> "Points":
        count = len(points_m)
        return cls(
            points_m=points_m,
            kind=np.full(count, kind, object),
            osm_id=np.full(count, osm_id, object),
            sensitive=np.zeros(count, bool),
        )

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})

    def __len__(self) -> int:
        return len(self.points_m)

    def take(self, which: NDArray[Any]) -> "Points":
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})

    def worst_of_each(self, ratio: Floats) -> NDArray[np.intp]:
        """The worst point of each building, school and kind of ground, the worst of all first."""
        falling = np.argsort(-ratio, kind="stable")
        keys = zip(self.osm_id[falling].tolist(), self.kind[falling].tolist(), strict=True)
        firsts: dict[tuple[str, str], int] = {}
        for key, index in zip(keys, falling.tolist(), strict=True):
            firsts.setdefault(key, index)
        return np.array(list(firsts.values()), np.intp)


def listed_points(site: Site, places: Sequence[ListedPlace]) -> Points:
    points_m = site.on_map([(*place.position, place.height_m) for place in places])
    return Points.of(points_m, [place.kind for place in places])


def mapped_points(site: Site, ratio_at: Callable[[Points], Floats]) -> Points:
    """Outside every floor's windows, on the roofs and on the open ground around the antennas.

    ``ratio_at`` gives the share of the limit, by which the worst spots are sampled more closely.
    """
    # Only a search needs the study's own modules, which load slowly.
    from quietcell.planning.limits import sensitive_places
    from quietcell_analytics.compliance.points import CheckPoints
    from quietcell_analytics.grid import Grid

    spacing_m = site.radius_m * _GROUND_SPACING
    cells = np.floor(facades.lattice_m(site.searched, spacing_m=spacing_m) / spacing_m)
    columns, rows = cells.astype(np.int64).T
    found = CheckPoints(
        rule=site.rule,
        grid=Grid.of_cells(columns, rows, spacing_m=spacing_m),
        solids=site.solids,
        buildings=[solid.building_id for solid in site.city.solids],
        region=site.searched,
        places=sensitive_places(site.city, site.searched),
        terrain=site.terrain,
    )
    spots = found.off_street
    kinds = np.where(spots.surface == facades.FACADE, INDOORS, spots.surface)
    points = Points.of(spots.points_m, kinds.tolist(), spots.building.tolist())
    schools = site.city.near(site.searched).sensitive_places
    for school, which in zip(schools, found.of_places, strict=True):
        points.osm_id[which], points.sensitive[which] = school.osm_id, True
    built = points.take(np.arange(len(found.on_buildings)))
    worst = built.worst_of_each(ratio_at(built))[:_REFINED]
    more = [
        *(_around(site, built, index) for index in worst),
        Points.of(found.grid.points_m, STREET),
    ]
    closer = Points.joined(more)
    closer = closer.take(~standing.indoors(site.solids, site.terrain, closer.points_m))
    return Points.joined([points, closer])


def own_roofs(site: Site, sampled: Points) -> Points:
    """The points on the roofs that carry antennas, with those straight beneath each antenna."""
    parts = [sampled]
    masts_m = np.unique(site.masts_m[:, :2], axis=0)
    for osm_id in sorted(site.own_buildings):
        solids = [solid.for_tracer() for solid in site.city.solids_of(osm_id)]
        outline = shapely.union_all([solid.footprint for solid in solids])
        for x_m, y_m in masts_m[shapely.intersects_xy(outline, *masts_m.T)].tolist():
            z_m = standing.roof_over_m(solids, site.terrain, x_m, y_m) + facades.ABOVE_FLOOR_M
            parts.append(Points.of(np.array([[x_m, y_m, z_m]]), ROOF, osm_id))
    return Points.joined(parts)


def _around(site: Site, built: Points, index: int) -> Points:
    """Points along the walls, or the edge of the roof, near one point and on the floors near it."""
    centre_m, kind, osm_id = built.points_m[index], built.kind[index], built.osm_id[index]
    offset_m = facades.FROM_WALL_M * (1 if kind == INDOORS else -1)
    near = shapely.Point(centre_m[:2]).buffer(_REFINED_WITHIN_M)
    level_m = centre_m[2] + site.ground_m(centre_m[None])[0]
    rows = [np.empty((0, 3))]
    for solid in site.city.solids_of(osm_id):
        outline = solid.footprint.buffer(offset_m, join_style="mitre", mitre_limit=1.5)
        xy_m = shapely.get_coordinates((outline.boundary & near).segmentize(_FINE_SPACING_M))
        base_m, top_m = standing.span_m(solid.for_tracer(), site.terrain, *xy_m.T)
        if kind == ROOF:
            if solid.roof is None:
                rows.append(np.column_stack([xy_m, top_m + facades.ABOVE_FLOOR_M]))
            continue
        for floors in (-1, 0, 1):
            z_m = level_m + floors * facades.FLOOR_HEIGHT_M - site.ground_m(xy_m)
            rows.append(np.column_stack([xy_m, z_m])[(z_m > base_m + 0.5) & (z_m < top_m)])
    return Points.of(np.vstack(rows).round(2), kind, osm_id)


def place_name(site: Site, osm_id: str, kind: str) -> str:
    """What the map calls a point's school or building."""
    for place in site.city.sensitive_places:
        if place.osm_id == osm_id:
            return f"{place.name} ({place.kind})" if place.name else f"{place.kind} {osm_id}"
    if not osm_id:
        return "Courtyard" if kind == COURTYARD else "Open ground"
    label = building_labels(site.city, [osm_id])[osm_id]
    return label if osm_id in label else f"{label} ({osm_id})"
