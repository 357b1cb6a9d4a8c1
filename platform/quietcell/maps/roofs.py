"""Pitched roofs: from the planes of a model, or from OpenStreetMap's ``roof:shape``."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Geometry

from quietcell.maps import tags as osm
from quietcell.maps.features import polygons, valid_area
from quietcell.model.city import BuildingSolid, Footprint
from quietcell.model.projection import Floats
from quietcell_tracer import Roof

#: The nearest of the four shapes that are built.
SHAPES = {
    **dict.fromkeys(("gabled", "pitched", "gambrel", "round", "saltbox"), "gabled"),
    **dict.fromkeys(("half-hipped", "gabled_height_moved", "double_saltbox"), "gabled"),
    **dict.fromkeys(("hipped", "mansard", "side_hipped", "hipped-and-gabled"), "hipped"),
    **dict.fromkeys(("half_hipped",), "gabled"),
    **dict.fromkeys(("pyramidal", "dome", "onion", "cone", "conical", "spherical"), "pyramidal"),
    **dict.fromkeys(("skillion", "lean_to", "shed"), "skillion"),
}
COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905

# Assumptions.
#: A roof that rises less is flat.
MIN_RISE_M = 0.5
#: For a roof that states its shape and no size: its pitch, and limits to its height.
USUAL_PITCH_DEG = 30.0
MAX_USUAL_RISE_M = 4.0
MAX_USUAL_SHARE = 0.4
#: A stated direction this near to that of a wall means the wall's.
SNAP_DEG = 15.0
#: An edge is a crest if it lies, on average, this far up its plane. A hip lies half way.
CREST_SHARE = 0.75
MAX_RIDGES = 16


@dataclass(frozen=True)
class Facet:
    """A plane that is not vertical, over an area in plan."""

    plan: Footprint
    #: A point of the plane, and its rise for each metre east and north.
    point: Floats
    slope: Floats

    @classmethod
    def through(cls, corners: Floats, plan: Footprint) -> "Facet":
        """The plane that fits corners, (n, 3), best."""
        middle = corners.mean(axis=0)
        offsets = corners - middle
        return cls(plan, middle, np.linalg.lstsq(offsets[:, :2], offsets[:, 2])[0])

    def z(self, xy: Floats) -> Floats:
        return np.asarray(self.point[2] + (xy - self.point[:2]) @ self.slope)

    @property
    def heights(self) -> Floats:
        """Of its corners."""
        return self.z(shapely.get_coordinates(self.plan))

    def within(self, area: Geometry) -> "Facet":
        return replace(self, plan=valid_area(self.plan.intersection(area)))


def roof_of(
    facets: Sequence[Facet], footprint: Footprint, *, eaves_z: float, rise_m: float
) -> Roof | None:
    """The roof that planes make over a footprint; None if they leave it flat."""
    faces: list[Geometry] = []
    crests: list[Floats] = []
    for facet in facets if rise_m >= MIN_RISE_M else ():
        for plan in polygons(facet.plan.intersection(footprint).simplify(0.01)):
            if plan.area > 0.01:
                rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(plan)]
                rises_m = [np.clip(facet.z(xy) - eaves_z, 0, rise_m) for xy in rings]
                outer, *holes = map(np.column_stack, zip(rings, rises_m, strict=True))
                faces.append(shapely.Polygon(outer, holes))
                crests += _crests(outer)
    if not faces:
        return None
    ridges: list[Geometry] = []
    for crest in sorted(crests, key=lambda c: (-round(c[:, 2].mean(), 1), -np.ptp(c, 0).sum())):
        ridge = shapely.LineString(crest) if len(crest) > 1 else shapely.Point(crest[0])
        middle = shapely.points(crest.mean(axis=0))
        if len(ridges) < MAX_RIDGES and not shapely.dwithin(middle, ridges, 0.25).any():
            ridges.append(ridge)
    lines = all(isinstance(ridge, shapely.LineString) for ridge in ridges)
    whole = shapely.MultiLineString(ridges) if lines else shapely.GeometryCollection(ridges)
    return Roof(
        ridges[0] if len(ridges) == 1 else whole, round(rise_m, 3), shapely.MultiPolygon(faces)
    )


def _crests(ring: Floats) -> list[Floats]:
    """The upper edges of a plane face, or else its apex."""
    z, edges = ring[:, 2], np.stack([ring[:-1], ring[1:]], axis=1)
    high = edges[:, :, 2].mean(axis=1) >= z.min() + CREST_SHARE * np.ptp(z) - 0.05
    long = np.hypot(*np.diff(ring[:, :2], axis=0).T) >= 0.5
    return list(edges[high & long]) or [ring[[z.argmax()]]]


def cut_to(solid: BuildingSolid, footprint: Footprint, **changes: float) -> BuildingSolid:
    """A piece of a solid, with the piece of the roof that is over it."""
    piece, roof = replace(solid, footprint=footprint, **changes), solid.roof  # type: ignore[arg-type]
    if roof is None:
        return piece
    facets = [
        Facet.through(shapely.get_coordinates(face, include_z=True), shapely.force_2d(face))
        for face in shapely.get_parts(roof.faces)
    ]
    facets = [replace(facet, plan=valid_area(facet.plan)) for facet in facets]
    rise_m = min(roof.height_m, piece.height_m - piece.min_height_m)
    return replace(
        piece, roof=roof_of(facets, footprint, eaves_z=roof.height_m - rise_m, rise_m=rise_m)
    )


def shape_of(tags: osm.Tags) -> str:
    """Empty for a flat roof, or one of a shape that is not built."""
    return SHAPES.get(next(filter(None, (osm.word(tags, k) for k in osm.ROOF_SHAPE_KEYS)), ""), "")


def tagged_roof(
    footprint: Footprint, tags: osm.Tags, *, stated_rise_m: float, depth_m: float
) -> Roof | None:
    """The roof that tags describe, within the uppermost ``depth_m`` of a solid."""
    shape, direction_deg = shape_of(tags), _degrees(osm.word(tags, "roof:direction"))
    if not shape or (shape == "skillion" and direction_deg is None):
        return None
    pieces = [_Frame.of(piece, tags, direction_deg) for piece in polygons(footprint)]
    run_m = max(frame.half_m[1] for frame in pieces) * (2 if shape == "skillion" else 1)
    if stated_rise_m:
        rise_m = stated_rise_m
    elif (angle_deg := _degrees(tags.get("roof:angle", ""))) and angle_deg < 90:
        rise_m = run_m * math.tan(math.radians(angle_deg))
    else:
        usual_m = run_m * math.tan(math.radians(USUAL_PITCH_DEG))
        rise_m = min(usual_m, MAX_USUAL_RISE_M, MAX_USUAL_SHARE * depth_m)
    rise_m = min(rise_m, depth_m)
    facets = [
        Facet.through(face, valid_area(shapely.Polygon(face[:, :2]))).within(frame.plan)
        for frame in pieces
        for face in frame.faces(shape, rise_m)
    ]
    return roof_of(facets, footprint, eaves_z=0, rise_m=rise_m)


def _degrees(text: str) -> float | None:
    if text in COMPASS:
        return COMPASS.index(text) * 22.5
    number = re.fullmatch(r"(-?\d{1,3}(?:\.\d+)?)\s*°?", text)
    return float(number[1]) % 360 if number else None


@dataclass(frozen=True)
class _Frame:
    """The rectangle around a plan. Its first axis runs along the ridge, its second downhill."""

    plan: shapely.Polygon
    middle: Floats
    axes: Floats
    half_m: Floats

    @classmethod
    def of(cls, plan: shapely.Polygon, tags: osm.Tags, direction_deg: float | None) -> "_Frame":
        sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(plan))[:3], axis=0)
        short, long = sorted(sides, key=lambda side: round(float(np.hypot(*side)), 2))
        downhill = long if osm.word(tags, "roof:orientation") == "across" else short
        bearing_deg = math.degrees(math.atan2(*downhill))
        if direction_deg is not None:
            off_deg = (direction_deg - bearing_deg + 45) % 90 - 45
            # Compass points are coarser than degrees.
            snap_deg = 30 if osm.word(tags, "roof:direction") in COMPASS else SNAP_DEG
            bearing_deg = direction_deg - (off_deg if abs(off_deg) <= snap_deg else 0)
        east, north = math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))
        axes = np.array([[north, -east], [east, north]])
        turned = shapely.get_coordinates(plan.exterior) @ axes.T
        low, high = turned.min(axis=0), turned.max(axis=0)
        return cls(plan, (low + high) / 2 @ axes, axes, (high - low) / 2)

    def faces(self, shape: str, rise_m: float) -> list[Floats]:
        """Plane faces, each (n, 3), with z above the eaves."""
        if shape == "pyramidal":
            hull = self.plan.convex_hull
            rim = np.pad(shapely.get_coordinates(hull.simplify(0.1)), ((0, 0), (0, 1)))
            apex = (*hull.centroid.coords[0], rise_m)
            return [np.array([*rim[i : i + 2], apex]) for i in range(len(rim) - 1)]
        u, v = self.half_m
        end = max(u - v, 0) if shape == "hipped" else u
        if shape == "skillion":
            faces = [[(-u, v, 0), (u, v, 0), (u, -v, 1), (-u, -v, 1)]]
        else:
            faces = [[(-u, s, 0), (u, s, 0), (end, 0, 1), (-end, 0, 1)] for s in (v, -v)]
        if shape == "hipped":
            faces += [[(s * u, v, 0), (s * u, -v, 0), (s * end, 0, 1)] for s in (1, -1)]
        return [
            np.column_stack([self.middle + face[:, :2] @ self.axes, face[:, 2] * rise_m])
            for face in map(np.array, faces)
        ]
