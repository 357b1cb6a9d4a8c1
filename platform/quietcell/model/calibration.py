"""What a drive test says about a place, as a correction to the traced fields of any mast there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import Geod

from quietcell.files.messages import quoted
from quietcell.model.projection import Projection
from quietcell_analytics.fields import Band, FieldSource, Sources
from quietcell_analytics.propagation.calibrated import CalibratedSource, Environment
from quietcell_analytics.propagation.kriging import Surface
from quietcell_analytics.standing import Relief

#: Nor about bands that are further from the measured one than this factor.
BAND_RATIO = 1.5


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
    #: Under the planning model: what gives the measured bins that model's mean level. A drive test
    #: of unknown power tells the shape of a field, and not its level.
    level_db: float = 0.0

    @property
    def tracer_settings(self) -> dict[str, Any]:
        return dict(self.tracer)

    def covers(self, frequency_mhz: float) -> bool:
        return 1 / BAND_RATIO <= frequency_mhz / self.frequency_mhz <= BAND_RATIO

    def applied(
        self,
        sources: Sources,
        projection: Projection,
        terrain: Relief | None = None,
        *,
        modelled: Sources | None = None,
    ) -> Sources:
        """The same rays, corrected at street level on the bands near the measured one.

        ``modelled`` is the planning model on those rays, which then answers everywhere else.
        """
        lons, lats, weights_db = np.array(self.knots).reshape(-1, 3).T
        knots_m = np.column_stack(projection.to_metres(lons, lats))
        surface = Surface(knots_m, weights_db, self.range_m)
        mast_m = (*projection.to_metres(self.lon, self.lat), self.height_m)

        def calibrated(band: Band) -> FieldSource:
            if not self.covers(band.frequency_mhz):
                return (modelled or sources)(band)
            return CalibratedSource(
                sources(band),
                band.frequency_mhz,
                self.environment,
                self.phone_height_m,
                surface,
                mast_m,
                terrain,
                level_db=self.level_db if modelled else 0.0,
                elsewhere=modelled(band) if modelled else None,
            )

        return calibrated

    def notes(self) -> list[str]:
        place = self.environment
        return [
            f"Values at street level are corrected by the calibration {quoted(self.name)}, from"
            f" {self.bins:,} measured bins at {self.frequency_mhz:g} MHz: shadows are"
            f" {place.shadow_factor:.2f} times as deep as traced, and clutter takes"
            f" {place.clutter_db_per_100_m:.1f} dB per 100 m. Its error on held-out blocks was"
            f" {self.rmse_db:.1f} dB for the measured mast; expect more for another. Upper floors"
            " and roofs are not corrected. It predicts typical levels, so the weakest spots are"
            " weaker than shown. The planning model allows for that; with any other, set"
            " network.shadowing_margin_db."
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
