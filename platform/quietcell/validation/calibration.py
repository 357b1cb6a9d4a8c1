"""What a drive test says about a place, as a correction to the traced fields of any mast there."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyproj import Geod

from quietcell.inputs.text import quoted
from quietcell.maps import Projection
from quietcell.validation.free_space import Floats, distance_m, free_space_db
from quietcell.validation.kriging import Surface
from quietcell_analytics.fields import Band, FieldSource, Mast, Sources
from quietcell_tracer import Field

#: It says nothing about points higher than this above the phone, such as upper floors.
STREET_LEVEL_M = 2.0
#: Nor about bands that are further from the measured one than this factor.
BAND_RATIO = 1.5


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


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """Plain values only, since a run stores its own copy."""

    name: str = ""
    frequency_mhz: float
    #: The measured mast.
    lon: float
    lat: float
    height_m: float
    phone_height_m: float
    #: The keys of a scenario's ``[tracer]`` table that it was fitted with.
    tracer: tuple[tuple[str, bool | int | float | str | None], ...]
    environment: Environment
    #: The residual's surface: its range, and each knot's longitude, latitude and weight in dB.
    range_m: float
    knots: tuple[tuple[float, float, float], ...]
    bins: int
    #: On held-out blocks.
    rmse_db: float

    @property
    def tracer_settings(self) -> dict[str, Any]:
        return dict(self.tracer)

    def covers(self, frequency_mhz: float) -> bool:
        return 1 / BAND_RATIO <= frequency_mhz / self.frequency_mhz <= BAND_RATIO

    def applied(self, sources: Sources, projection: Projection) -> Sources:
        """The same sources, corrected at street level on the bands near the measured one."""
        lons, lats, weights_db = np.array(self.knots).reshape(-1, 3).T
        knots_m = np.column_stack(projection.to_metres(lons, lats))
        surface = Surface(knots_m, weights_db, self.range_m)
        mast_m = (*projection.to_metres(self.lon, self.lat), self.height_m)

        def calibrated(band: Band) -> FieldSource:
            if not self.covers(band.frequency_mhz):
                return sources(band)
            return _Corrected(sources(band), band.frequency_mhz, self, surface, mast_m)

        return calibrated

    def notes(self) -> list[str]:
        place = self.environment
        return [
            f"Values at street level are corrected by the calibration {quoted(self.name)}, from"
            f" {self.bins:,} measured bins at {self.frequency_mhz:g} MHz: shadows are"
            f" {place.shadow_factor:.2f} times as deep as traced, and clutter takes"
            f" {place.clutter_db_per_100_m:.1f} dB per 100 m. Its error on held-out blocks was"
            f" {self.rmse_db:.1f} dB for the measured mast; expect more for another. Upper floors"
            " and roofs are as traced. It predicts typical levels, so the weakest spots are weaker"
            " than shown: allow for that with network.shadowing_margin_db."
        ]

    def warnings(self, *, frequency_mhz: float, lon: float, lat: float) -> list[str]:
        """For a study of that band at that place."""
        name = f"The calibration {quoted(self.name)} was measured"
        if not self.covers(frequency_mhz):
            return [
                f"{name} at {self.frequency_mhz:g} MHz, so it does not correct"
                f" {frequency_mhz:g} MHz."
            ]
        away_m = Geod(ellps="WGS84").inv(lon, lat, self.lon, self.lat)[2]
        if away_m > 2 * self.environment.reach_m:
            return [f"{name} {away_m / 1e3:,.1f} km from here, and may not suit this place."]
        return []


@dataclass(frozen=True)
class _Corrected:
    source: FieldSource
    frequency_mhz: float
    calibration: Calibration
    surface: Surface
    measured_mast_m: tuple[float, float, float]

    def field(self, mast: Mast, points_m: Floats) -> Field:
        traced, calibration = self.source.field(mast, points_m), self.calibration
        which = (traced.gain > 0) & (points_m[:, 2] <= calibration.phone_height_m + STREET_LEVEL_M)
        at_m = points_m[which]
        shadow_db = free_space_db(mast, at_m, self.frequency_mhz) - traced.gain_db[which]
        change_db = calibration.environment.correction_db(shadow_db, distance_m(mast, at_m))
        # Shadowing decorrelates when either end moves, so the surface fades with the mast's move.
        kept = math.exp(-math.dist(mast.position_m, self.measured_mast_m) / self.surface.range_m)
        factor = np.ones(len(points_m))
        factor[which] = 10 ** ((change_db + kept * self.surface.at(at_m[:, :2])) / 10)
        return replace(traced, gain=traced.gain * factor, e_squared=traced.e_squared * factor)
