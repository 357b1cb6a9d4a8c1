"""Trees that the map lacks, as a thin wood spread evenly over the city.

They weaken the traced rays by Recommendation ITU-R P.833. The share of the power that they take
arrives diffusely instead, at the level that 3GPP TR 38.901 gives for no line of sight.
"""

from dataclasses import dataclass, replace

import numpy as np

from quietcell_analytics.fields import Band, FieldSource, Mast, Sources
from quietcell_analytics.propagation.free_space import Floats, Links
from quietcell_analytics.standing import Relief
from quietcell_tracer import Field
from quietcell_tracer.geometry.foliage import woodland_loss

#: The mean of the world's urban land in 2017 (Nowak and Greenfield, 2020).
WORLD_TREE_COVER = 0.265
#: An assumption, for a tree whose height is not known.
TREE_HEIGHT_M = 10.0


def among_trees(
    traced: Field,
    mast: Mast,
    points_m: Floats,
    *,
    frequency_mhz: float,
    cover: float,
    terrain: Relief | None = None,
) -> Field:
    """The field where crowns that were not traced cover this share of the ground."""
    db_per_m, most_db = woodland_loss(frequency_mhz)
    links = Links.between(mast, points_m, frequency_mhz, terrain)
    depth_m = cover * length_among_trees_m(links)
    passed = 10 ** (most_db * np.expm1(-depth_m * db_per_m / most_db) / 10)
    diffuse_db = np.minimum(links.formula_db, links.free_space_db)
    diffuse = np.where(traced.indoors, 0.0, (1 - passed) * 10 ** (diffuse_db / 10))
    return replace(
        traced,
        gain=passed * traced.gain + diffuse,
        e_squared=passed * traced.e_squared + diffuse * links.e_squared_per_gain,
    )


def length_among_trees_m(links: Links) -> Floats:
    """How much of each straight line runs below the tops of the trees, on evenly sloping ground."""
    lower_m = np.minimum(links.point_height_m, links.mast_height_m)
    rise_m = np.maximum(np.abs(links.point_height_m - links.mast_height_m), 1e-9)
    return np.asarray(links.distance_m * np.clip((TREE_HEIGHT_M - lower_m) / rise_m, 0, 1))


def with_trees(sources: Sources, cover: float, terrain: Relief | None = None) -> Sources:
    """The same sources, each ``among_trees``."""

    def wooded(band: Band) -> FieldSource:
        return _Wooded(sources(band), band.frequency_mhz, cover, terrain)

    return wooded if cover else sources


@dataclass(frozen=True)
class _Wooded:
    source: FieldSource
    frequency_mhz: float
    cover: float
    terrain: Relief | None

    def field(self, mast: Mast, points_m: Floats) -> Field:
        traced = self.source.field(mast, points_m)
        return among_trees(
            traced,
            mast,
            points_m,
            frequency_mhz=self.frequency_mhz,
            cover=self.cover,
            terrain=self.terrain,
        )
