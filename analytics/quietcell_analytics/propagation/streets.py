"""The planning model: traced local means, and what real streets have that clean prisms lack.

Rays are right only where nothing that the map lacks stands in their way. Elsewhere a point's level
is more like that of an average street at its distance. In dB, each with the antenna's pattern::

    level = w · (rays ⊕ diffuse) + (1 - w) · average street        ⊕ adds powers

The weight w is 1 for a link that stays above the clutter, and falls to ``ray_weight`` with its
length within it. docs/validation.md gives each constant's origin, and the model's errors.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np

from quietcell_analytics.fields import Band, FieldSource, Mast, Sources
from quietcell_analytics.propagation.free_space import Floats, Links
from quietcell_analytics.propagation.trees import WORLD_TREE_COVER, length_among_trees_m
from quietcell_analytics.standing import Relief
from quietcell_tracer import Field

#: The assumed way through one crown. A line meets a tree every ``CROWN_M / tree_cover`` metres.
CROWN_M = 5.0
#: ``ray_weight`` comes from masts above roofs of guessed height. Where heights are known, or the
#: mast is so low that outlines decide its shadows, this share of the doubt is assumed to go.
DOUBT_OF_HEIGHTS = 0.5
#: A mast below the roofs and one above them: 3GPP's urban micro and macro cells.
LOW_MAST_M, HIGH_MAST_M = 10.0, 25.0
#: Stands for ``tracing_floor`` in the keys of cached fields, so it has to change with it.
FLOOR_NAME = "urban macro, spread pattern to -25 dB"


@dataclass(frozen=True, kw_only=True)
class StreetModel:
    """Turns traced sums of powers into the median local mean that a phone would measure."""

    #: What the rays still count for deep in the clutter: the measured contrast over the traced.
    #: A little above the fits to two measured sites, whose maps are poor.
    ray_weight: float = 0.4
    #: Of the average street, from free space at 1 m. Between the fits to two measured sites.
    path_loss_exponent: float = 2.8
    #: The diffuse power, above the level of 3GPP's urban macro cell without line of sight.
    diffuse_db: float = 0.0
    #: Scatterers fill the antenna's pattern up to this far below its peak.
    pattern_floor_db: float = 25.0
    #: The share of the ground under trees and other clutter that the map lacks.
    tree_cover: float = WORLD_TREE_COVER
    #: Whether most buildings' heights are stated or surveyed.
    knows_heights: bool = False

    def gain(self, traced_gain: Floats, links: Links) -> Floats:
        """Received power over EIRP, linear. The arrays broadcast, so a matrix will do."""
        average, diffuse = self.without_rays(links)
        return np.asarray(average * ((traced_gain + diffuse) / average) ** self.weight(links))

    def without_rays(self, links: Links) -> tuple[Floats, Floats]:
        """The gains of the average street and of the diffuse power, linear."""
        spread_db = links.pattern_db if links.spread_pattern_db is None else links.spread_pattern_db
        pattern_db = np.maximum(spread_db, -self.pattern_floor_db)
        excess_db = 10 * (self.path_loss_exponent - 2) * np.log10(links.distance_m)
        average_db = links.spreading_db - excess_db
        # 3GPP's formula would pass free space near the mast.
        diffuse_db = np.minimum(links.urban_db, average_db) + self.diffuse_db
        average, diffuse = (10 ** ((db + pattern_db) / 10) for db in (average_db, diffuse_db))
        return average, diffuse

    def weight(self, links: Links) -> Floats:
        """What the rays count for on each link, from ``ray_weight`` to 1."""
        cluttered = -np.expm1(-self.tree_cover * length_among_trees_m(links) / CROWN_M)
        low = np.interp(links.mast_height_m, (LOW_MAST_M, HIGH_MAST_M), (1, 0))
        doubt = (1 - self.ray_weight) * (1 - DOUBT_OF_HEIGHTS * np.maximum(low, self.knows_heights))
        return np.asarray(1 - doubt * cluttered)

    def field(self, traced: Field, links: Links) -> Field:
        """The same for a whole field. Points indoors stay at 0."""
        per_gain = links.e_squared_per_gain
        both = self.gain(np.stack([traced.gain, traced.e_squared / per_gain]), links)
        gain, whole = np.where(traced.indoors, 0.0, both)
        return replace(traced, gain=gain, e_squared=whole * per_gain)

    def applied(self, sources: Sources, terrain: Relief | None = None) -> Sources:
        """The same sources, through this model."""

        def modelled(band: Band) -> FieldSource:
            return _Modelled(sources(band), band.frequency_mhz, self, terrain)

        return modelled

    def draws(self, count: int, seed: int) -> list[Self]:
        """Models that are as plausible as this one: a Latin hypercube of normal deviations.

        The spreads are assumed. The first two span the fits to each measured site.
        """
        strata = [NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)]
        normal = np.random.default_rng(seed).permuted(np.tile(strata, (5, 1)), axis=1)
        return [
            replace(
                self,
                ray_weight=min(max(self.ray_weight + 0.15 * weight, 0), 1),
                path_loss_exponent=max(self.path_loss_exponent + 0.2 * exponent, 2),
                diffuse_db=self.diffuse_db + 3 * diffuse,
                pattern_floor_db=max(self.pattern_floor_db + 3 * floor, 0),
                tree_cover=min(self.tree_cover * math.exp(0.5 * cover), 1),
            )
            for weight, exponent, diffuse, floor, cover in normal.T.tolist()
        ]


def tracing_floor(links: Links) -> Floats:
    """The ``floor_gain`` of ``Tracer.field``: the diffuse power, which hides far weaker paths.

    It does not follow a model's own constants, so that one trace serves all of them.
    """
    return StreetModel(tree_cover=0).gain(np.zeros(()), links)


@dataclass(frozen=True)
class _Modelled:
    source: FieldSource
    frequency_mhz: float
    model: StreetModel
    terrain: Relief | None

    def field(self, mast: Mast, points_m: Floats) -> Field:
        links = Links.between(mast, points_m, self.frequency_mhz, self.terrain)
        return self.model.field(self.source.field(mast, points_m), links)
