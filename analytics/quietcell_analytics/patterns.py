"""An antenna's gain in every direction, from the two cuts that vendors publish."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def sphere_loss_db(
    horizontal_loss_db: Sequence[float], vertical_loss_db: Sequence[float]
) -> NDArray[np.float64]:
    """The loss at each zenith angle and azimuth, from the two cuts.

    The vertical cut's front half fades into its back half as the azimuth turns. To that is added
    what the horizontal cut has beyond the same fade, less and less towards the poles, where
    azimuth means nothing. The horizontal cut is taken on the cone of the main beam, as vendors
    measure an antenna with electrical tilt. So both cuts come back, as far as they agree where
    they cross, and the back lobe's loss is counted once. A cut that is turned as a whole is
    levelled first, and the sphere is then turned by as much.
    """
    horizontal, vertical = np.array(horizontal_loss_db), np.array(vertical_loss_db)
    turn_deg = _turn_deg(horizontal, vertical)
    vertical = np.roll(vertical, -turn_deg)
    zenith = np.arange(181)
    front, back = vertical[(zenith - 90) % 360], vertical[(270 - zenith) % 360]
    behind = (1 - np.cos(np.radians(np.arange(360)))) / 2
    blend = np.outer(front, 1 - behind) + np.outer(back, behind)
    # Of equal peaks, the one nearest the horizon; never a pole, which has no cone.
    order = np.argsort(np.abs(zenith - 90), kind="stable")[:-2]
    beam = order[np.minimum(front, back)[order].argmin()]
    weight = np.minimum(np.sin(np.radians(zenith)) / math.sin(math.radians(beam)), 1)
    loss = blend + np.outer(weight, horizontal - blend[beam])
    # Two nulls do not deepen each other beyond anything measured, and nothing beats the peak.
    loss = np.clip(loss, 0, max(horizontal.max(), vertical.max()))
    return _tilted(loss, turn_deg) if turn_deg else np.asarray(loss - loss.min())


def _turn_deg(horizontal: NDArray[np.float64], vertical: NDArray[np.float64]) -> int:
    """The mechanical downtilt of a vertical cut whose back half has a beam of its own; else 0.

    Such a half gives only the shape, and leaves the back lobe's loss to the horizontal cut. An
    electrical tilt lowers both beams, and a mechanical one raises the beam behind.
    """
    down = np.array(sorted(range(-45, 46), key=abs))
    front, back = vertical[down], vertical[180 + down]
    if back.min() > front.min() + 3 or horizontal[180] < horizontal[0] + 6:
        return 0
    peaks = [down[half <= half.min() + 0.1].mean() for half in (front, back)]
    turn_deg = round(float(sum(peaks)) / 2)
    return turn_deg if max(np.ptp(front), np.ptp(back)) > 3 and abs(turn_deg) <= 30 else 0


def _tilted(loss_db: NDArray[np.float64], down_deg: float) -> NDArray[np.float64]:
    """The same pattern with its boresight turned downwards."""
    zenith, azimuth = np.radians(np.mgrid[:181, :360])
    ahead, aside = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth)
    cos, sin = math.cos(math.radians(down_deg)), math.sin(math.radians(down_deg))
    ahead, up = ahead * cos - np.cos(zenith) * sin, ahead * sin + np.cos(zenith) * cos
    rows, columns = np.degrees([np.arccos(np.clip(up, -1, 1)), np.arctan2(aside, ahead)])
    row, column = np.minimum(rows.astype(int), 179), np.floor(columns).astype(int)
    upper, lower = (
        loss_db[at, column] * (1 + column - columns) + loss_db[at, column + 1] * (columns - column)
        for at in (row, row + 1)
    )
    loss = upper * (1 + row - rows) + lower * (rows - row)
    return np.asarray(loss - loss.min())


def directivity_dbi(relative_db: NDArray[np.float64]) -> float:
    ring_areas = np.sin(np.radians(np.arange(181)))
    return -10 * math.log10(np.average((10 ** (relative_db / 10)).mean(axis=1), weights=ring_areas))
