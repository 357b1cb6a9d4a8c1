"""Traced fields, corrected by what a drive test says about the place."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quietcell_analytics.fields import FieldSource, Mast
from quietcell_analytics.propagation.free_space import Floats, Links
from quietcell_analytics.propagation.kriging import Surface
from quietcell_analytics.standing import Relief
from quietcell_tracer import Field

#: It says nothing about points higher than this above the phone, such as upper floors.
STREET_LEVEL_M = 2.0


@dataclass(frozen=True, kw_only=True)
class Environment:
    """How the place differs from the map. It leaves a clear path right beside a mast unchanged."""

    #: The measured depth of shadows over the traced depth.
    shadow_factor: float = 1.0
    #: Loss to what the map lacks, such as trees.
    clutter_db_per_100_m: float = 0.0
    #: The farthest bin. The clutter's loss is not extrapolated beyond it.
    reach_m: float = math.inf

    def correction_db(self, shadow_db: Floats, path_m: Floats) -> Floats:
        """``shadow_db`` is how far the traced value lies below free space."""
        clutter_db = self.clutter_db_per_100_m * np.minimum(path_m, self.reach_m) / 100
        return np.asarray((1 - self.shadow_factor) * shadow_db - clutter_db)


@dataclass(frozen=True)
class CalibratedSource:
    """Traced rays, corrected at street level."""

    source: FieldSource
    frequency_mhz: float
    environment: Environment
    phone_height_m: float
    surface: Surface
    measured_mast_m: tuple[float, float, float]
    terrain: Relief | None = None
    #: Added to every corrected value.
    level_db: float = 0.0
    #: Answers for upper floors, and where no ray arrives. None leaves those as traced.
    elsewhere: FieldSource | None = None

    def field(self, mast: Mast, points_m: Floats) -> Field:
        traced = self.source.field(mast, points_m)
        which = (traced.gain > 0) & (points_m[:, 2] <= self.phone_height_m + STREET_LEVEL_M)
        at_m = points_m[which]
        links = Links.between(mast, at_m, self.frequency_mhz, self.terrain)
        shadow_db = links.free_space_db - traced.gain_db[which]
        change_db = self.level_db + self.environment.correction_db(shadow_db, links.distance_m)
        # Shadowing decorrelates when either end moves, so the surface fades with the mast's move.
        kept = math.exp(-math.dist(mast.position_m, self.measured_mast_m) / self.surface.range_m)
        factor = np.ones(len(points_m))
        factor[which] = 10 ** ((change_db + kept * self.surface.at(at_m[:, :2])) / 10)
        other = self.elsewhere.field(mast, points_m) if self.elsewhere else traced
        return replace(
            traced,
            gain=np.where(which, traced.gain * factor, other.gain),
            e_squared=np.where(which, traced.e_squared * factor, other.e_squared),
        )
