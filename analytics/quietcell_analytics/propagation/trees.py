"""Trees that the map lacks, as a thin wood spread evenly over the city.

They weaken the traced rays by Recommendation ITU-R P.833. The share of the power that they take
arrives diffusely instead, at the level that 3GPP TR 38.901 gives for no line of sight.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from quietcell_analytics.fields import Band, FieldSource, Mast, Sources
from quietcell_analytics.propagation.free_space import Floats, distance_m, formula_db, free_space_db
from quietcell_tracer import Field
from quietcell_tracer.geometry.foliage import woodland_loss
from quietcell_tracer.settings import SPEED_OF_LIGHT_M_PER_S
from quietcell_tracer.tracer import FREE_SPACE_OHM

#: The mean of the world's urban land in 2017 (Nowak and Greenfield, 2020).
WORLD_TREE_COVER = 0.265
#: An assumption, for a tree whose height is not known.
TREE_HEIGHT_M = 10.0


def among_trees(
    traced: Field, mast: Mast, points_m: Floats, *, frequency_mhz: float, cover: float
) -> Field:
    """The field where crowns that were not traced cover this share of the ground."""
    db_per_m, most_db = woodland_loss(frequency_mhz)
    depth_m = cover * distance_m(mast, points_m) * _share_below_the_tops(mast, points_m)
    passed = 10 ** (most_db * np.expm1(-depth_m * db_per_m / most_db) / 10)
    diffuse_db = np.minimum(
        formula_db(mast, points_m, frequency_mhz), free_space_db(mast, points_m, frequency_mhz)
    )
    diffuse = np.where(traced.indoors, 0.0, (1 - passed) * 10 ** (diffuse_db / 10))
    wavelength_m = SPEED_OF_LIGHT_M_PER_S / (frequency_mhz * 1e6)
    e_squared_per_gain = FREE_SPACE_OHM * (4 * math.pi / wavelength_m) ** 2
    return replace(
        traced,
        gain=passed * traced.gain + diffuse,
        e_squared=passed * traced.e_squared + diffuse * e_squared_per_gain,
    )


def _share_below_the_tops(mast: Mast, points_m: Floats) -> Floats:
    """Of the straight line to each point."""
    lower_m = np.minimum(points_m[:, 2], mast.height_m)
    rise_m = np.maximum(np.abs(points_m[:, 2] - mast.height_m), 1e-9)
    return np.asarray(np.clip((TREE_HEIGHT_M - lower_m) / rise_m, 0, 1))


def with_trees(sources: Sources, cover: float) -> Sources:
    """The same sources, each ``among_trees``."""

    def wooded(band: Band) -> FieldSource:
        return _Wooded(sources(band), band.frequency_mhz, cover)

    return wooded if cover else sources


@dataclass(frozen=True)
class _Wooded:
    source: FieldSource
    frequency_mhz: float
    cover: float

    def field(self, mast: Mast, points_m: Floats) -> Field:
        traced = self.source.field(mast, points_m)
        return among_trees(
            traced, mast, points_m, frequency_mhz=self.frequency_mhz, cover=self.cover
        )
