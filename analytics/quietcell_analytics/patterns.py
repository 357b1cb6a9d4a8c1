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
    they cross, and the back lobe's loss is counted once.
    """
    horizontal, vertical = np.array(horizontal_loss_db), np.array(vertical_loss_db)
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
    return np.asarray(loss - loss.min())


def directivity_dbi(relative_db: NDArray[np.float64]) -> float:
    ring_areas = np.sin(np.radians(np.arange(181)))
    return -10 * math.log10(np.average((10 ** (relative_db / 10)).mean(axis=1), weights=ring_areas))
