"""The space around the antennas in which a limit is exceeded, from above and from the side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import contourpy
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from quietcell_analytics.installation.sheet import Emitter, Floats, horizontal_loss, vertical_loss

#: E² = 30 Ω · 1.64 · ERP / d². Zones are not part of the sheet, so they do not round this to 7².
_FREE_SPACE_OHM = 30 * 10**0.215
#: Samples of the box around a group of antennas: along the view, across it, and upwards.
_SAMPLES = (81, 81, 61)
_DEPRESSIONS_DEG = np.linspace(-90, 90, 1801)
#: Outlines grow by this share of the reach, for what lies between the samples.
_MARGIN = 0.005


@dataclass(frozen=True, kw_only=True)
class Zone:
    """Where all antennas together exceed a limit, at any of their licensed directions."""

    #: Its shadow on the ground, in metres east and north.
    plan: BaseGeometry
    #: Its shadow on an upright plane: metres from the origin towards ``side_azimuth_deg``, and up.
    side: BaseGeometry
    side_azimuth_deg: float
    #: The greatest horizontal distance of its edge from the nearest antenna.
    reach_m: float
    bottom_m: float
    top_m: float


def exclusion_zone(
    emitters: Sequence[Emitter],
    limits_v_per_m: Sequence[float],
    *,
    pattern_cap_db: float,
    field_factor: float,
) -> Zone:
    """The zone of the sheet's formula, with the field times ``field_factor`` for the ground.

    ``limits_v_per_m`` has each emitter's limit. The side is seen across the strongest one's beam.
    """
    reaches_m2 = [
        _FREE_SPACE_OHM * emitter.erp_w * (field_factor / limit) ** 2
        for emitter, limit in zip(emitters, limits_v_per_m, strict=True)
    ]
    side_azimuth_deg = sum(emitters[int(np.argmax(reaches_m2))].azimuth_deg) / 2 % 360
    sin, cos = math.sin(math.radians(side_azimuth_deg)), math.cos(math.radians(side_azimuth_deg))
    # Its own inverse: from east and north to along and across the view, and back.
    turn = np.array([[sin, cos], [cos, -sin]])
    positions_m = np.array([emitter.position_m for emitter in emitters])
    turned_m = np.column_stack([positions_m[:, :2] @ turn, positions_m[:, 2]])
    floor = 10 ** (-pattern_cap_db / 10)
    upright = [10 ** (-vertical_loss(e, _DEPRESSIONS_DEG)[0] / 10) for e in emitters]

    # In the zone some antenna would exceed the limit if it had the power of all: that bounds it.
    bound_m = 1.03 * math.sqrt(sum(reaches_m2))
    drops_m = bound_m * np.sqrt(np.maximum(upright, floor)) * np.sin(np.radians(_DEPRESSIONS_DEG))
    lows_m, highs_m = turned_m - bound_m, turned_m + bound_m
    lows_m[:, 2] = turned_m[:, 2] - drops_m.max(axis=1)
    highs_m[:, 2] = turned_m[:, 2] - drops_m.min(axis=1)
    boxes = shapely.box(*lows_m[:, :2].T, *highs_m[:, :2].T)

    plans, sides = [], []
    for group in shapely.get_parts(shapely.union_all(boxes)):
        members = shapely.intersects(group, boxes)
        corners = lows_m[members].min(axis=0), highs_m[members].max(axis=0)
        along_m, across_m, up_m = map(np.linspace, *corners, _SAMPLES)
        # Each antenna is sampled too, so that the smallest zone is still found.
        if len(spots_m := np.unique(turned_m[members].round(2), axis=0)) <= 24:
            along_m, across_m, up_m = map(np.union1d, (along_m, across_m, up_m), spots_m.T)
        ratio = np.zeros((len(along_m), len(across_m), len(up_m)), np.float32)
        for spot_m in np.unique(turned_m, axis=0):
            ahead_m, beside_m = np.meshgrid(
                along_m - spot_m[0], across_m - spot_m[1], indexing="ij"
            )
            azimuth_deg = side_azimuth_deg + np.degrees(np.arctan2(beside_m, ahead_m))
            flat_m = np.hypot(ahead_m, beside_m).astype(np.float32)[..., None]
            drop_m = (spot_m[2] - up_m).astype(np.float32)
            rows = np.rint((np.degrees(np.arctan2(drop_m, flat_m)) + 90) * 10).astype(np.intp)
            spreading = 1 / np.maximum(flat_m**2 + drop_m**2, 1e-8)
            for index in np.flatnonzero((turned_m == spot_m).all(axis=1)).tolist():
                loss_db, _ = horizontal_loss(emitters[index], azimuth_deg.ravel())
                level = (10 ** (-loss_db / 10)).astype(np.float32).reshape(flat_m.shape)
                gain = np.maximum(level * upright[index].astype(np.float32)[rows], floor)
                ratio += reaches_m2[index] * gain * spreading
        plans += _exceeded(along_m, across_m, ratio.max(axis=2))
        sides += _exceeded(along_m, up_m, ratio.max(axis=1))

    margin_m = _MARGIN * bound_m
    plan, side = (
        shapely.union_all([*parts, *shapely.points(centres_m)])
        .buffer(margin_m, quad_segs=2)
        .simplify(margin_m / 5)
        for parts, centres_m in ((plans, turned_m[:, :2]), (sides, turned_m[:, ::2]))
    )
    plan = shapely.transform(plan, lambda xy: xy @ turn)
    edge = shapely.points(shapely.get_coordinates(plan))
    return Zone(
        plan=plan,
        side=side,
        side_azimuth_deg=side_azimuth_deg,
        reach_m=float(shapely.distance(edge, shapely.multipoints(positions_m[:, :2])).max()),
        bottom_m=side.bounds[1],
        top_m=side.bounds[3],
    )


def _exceeded(x_m: Floats, y_m: Floats, ratio: np.ndarray) -> list[BaseGeometry]:
    """The areas in which the ratio is above 1. Its inverse root is linear in the distance."""
    distances = np.maximum(ratio.T, 1e-12).astype(np.float64) ** -0.5
    contours = contourpy.contour_generator(x_m, y_m, distances, fill_type="OuterOffset")
    found = []
    for points, offsets in zip(*contours.filled(-1, 1), strict=True):
        shell, *holes = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
        found.append(shapely.make_valid(shapely.Polygon(shell, holes)))
    return found
