"""The planning model: traced local means, and what real streets have that clean prisms lack."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np

from quietcell_analytics.fields import Band, FieldSource, Mast, Sources
from quietcell_analytics.propagation.free_space import Floats, Links
from quietcell_tracer import Field
from quietcell_tracer.tracer import FREE_SPACE_OHM

#: The standard deviation of each constant among plausible places.
_SPREADS = {"diffuse_db": 3.0, "pattern_floor_db": 3.0}
#: The tracer's floor lies this far below the diffuse power of the usual constants.
_FLOOR_BELOW_DB = 0.0


@dataclass(frozen=True, kw_only=True)
class StreetModel:
    """Turns traced sums of powers into the median local mean that a phone would measure."""

    #: The diffuse power, above the level of 3GPP's urban macro cell without line of sight.
    diffuse_db: float = 0.0
    #: Scatterers fill the antenna's pattern up to this far below its peak.
    pattern_floor_db: float = 20.0

    def gain(self, traced_gain: Floats, links: Links) -> Floats:
        """Received power over EIRP, linear. The arrays broadcast, so a matrix will do."""
        return np.asarray(traced_gain + self._diffuse(links))

    def field(self, traced: Field, links: Links) -> Field:
        """The same for a whole field. Points indoors stay at 0."""
        per_gain = FREE_SPACE_OHM * (4 * math.pi / links.wavelength_m) ** 2
        both = self.gain(np.stack([traced.gain, traced.e_squared / per_gain]), links)
        gain, whole = np.where(traced.indoors, 0.0, both)
        return replace(traced, gain=gain, e_squared=whole * per_gain)

    def applied(self, sources: Sources) -> Sources:
        """The same sources, through this model."""

        def modelled(band: Band) -> FieldSource:
            return _Modelled(sources(band), band.frequency_mhz, self)

        return modelled

    def draws(self, count: int, seed: int) -> list[Self]:
        """Models that are as plausible as this one: a Latin hypercube of normal constants."""
        strata = [[NormalDist().inv_cdf((i + 0.5) / count)] * len(_SPREADS) for i in range(count)]
        normal = np.random.default_rng(seed).permuted(
            np.reshape(strata, (count, len(_SPREADS))), axis=0
        )
        usual = np.array([getattr(self, name) for name in _SPREADS])
        drawn = usual + normal * list(_SPREADS.values())
        return [replace(self, **dict(zip(_SPREADS, row, strict=True))) for row in drawn.tolist()]

    def _diffuse(self, links: Links) -> Floats:
        pattern = np.maximum(10 ** (links.pattern_db / 10), 10 ** (-self.pattern_floor_db / 10))
        level_db = np.minimum(links.urban_db + self.diffuse_db, links.spreading_db)
        return np.asarray(pattern * 10 ** (level_db / 10))


def tracing_floor(links: Links) -> Floats:
    """The ``floor_gain`` of ``Tracer.field`` beneath which the model hides all paths.

    It does not follow a model's own constants, so that one trace serves all of them.
    """
    return np.asarray(StreetModel()._diffuse(links) * 10 ** (-_FLOOR_BELOW_DB / 10))


@dataclass(frozen=True)
class _Modelled:
    source: FieldSource
    frequency_mhz: float
    model: StreetModel

    def field(self, mast: Mast, points_m: Floats) -> Field:
        links = Links.between(mast, points_m, self.frequency_mhz)
        return self.model.field(self.source.field(mast, points_m), links)
