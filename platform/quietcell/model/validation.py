"""What a comparison with a drive test found."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quietcell.files.reading import Reading
from quietcell.model.calibration import Calibration
from quietcell.model.city import CityMap
from quietcell.model.survey import Protocol, Survey
from quietcell_analytics.fields import Mast
from quietcell_analytics.propagation.error import ModelError, depth_db
from quietcell_analytics.propagation.free_space import Floats, Links
from quietcell_tracer.errors import InputError

#: Each takes one offset, fitted to all bins.
OFFSET_MODELS = ("formula", "buildings_only", "predicted")
#: Each bin's value comes from a fit that did not see its block.
HELD_OUT_MODELS = ("calibrated_formula", "two_parameters", "calibrated")


@dataclass(frozen=True, kw_only=True, eq=False)
class Validation:
    """Predictions beside measurements, bin by bin."""

    source: str
    #: The part of the map that was traced.
    city: CityMap
    mast: Mast
    frequency_mhz: float
    protocol: Protocol
    #: The keys of a scenario's ``[tracer]`` table that turn the preset planning into "predicted".
    settings: dict[str, Any]
    survey: Survey
    #: Each model's level in every bin. The held-out ones are missing if there are too few blocks.
    models_dbm: dict[str, Floats]
    #: Measured level less the predicted gain: the measured signal's EIRP in dBm, if both are right.
    offset_db: float
    line_of_sight: NDArray[np.bool_]
    #: Bins that no ray reaches. Rays alone give them the weakest value of the others.
    unreached_bins: int
    #: Fitted to all bins.
    calibration: Calibration | None
    warnings: tuple[str, ...]
    #: What the planning model says of its own error.
    error: ModelError = field(default_factory=ModelError)
    #: How the table was read. Its warnings are among ``warnings``.
    reading: Reading | None = None
    #: Sentences on the terrain that was added to the map.
    notes: tuple[str, ...] = ()

    @property
    def bins(self) -> int:
        return len(self.survey)

    @property
    def distance_m(self) -> Floats:
        """From the antenna to each bin."""
        points_m, terrain = self.survey.points_m, self.city.terrain
        return Links.between(self.mast, points_m, self.frequency_mhz, terrain).distance_m

    @property
    def interval_share(self) -> float:
        """The share of the bins inside the planning model's own 80% interval."""
        return float(np.mean(np.abs(self.residual_db()) <= self.error.half_width_db))

    @property
    def depth_db(self) -> float:
        """From the median bin down to the weakest 5%, as the model expects it with its error."""
        return self.error.depth_db(self.models_dbm["predicted"])

    @property
    def measured_depth_db(self) -> float:
        return depth_db(self.survey.level_dbm)

    def residual_db(self, model: str = "predicted") -> Floats:
        """Measured less predicted."""
        return self.survey.level_dbm - self.models_dbm[model]

    def rmse_db(self, model: str = "predicted") -> float:
        return rms(self.residual_db(model))

    def require_calibration(self) -> Calibration:
        if self.calibration is None:
            raise InputError(f"{self.source} covers too little ground to calibrate on")
        return self.calibration

    def to_dict(self) -> dict[str, Any]:
        """The figures, as plain values."""
        errors_db = {
            f"{model}_rmse_db": self.rmse_db(model) if model in self.models_dbm else None
            for model in (*OFFSET_MODELS, *HELD_OUT_MODELS)
        }
        fitted = self.calibration
        return {
            "bins": self.bins,
            "offset_db": self.offset_db,
            "rmse_db": errors_db.pop("predicted_rmse_db"),
            **errors_db,
            "interval_db": self.error.half_width_db,
            "interval_share": self.interval_share,
            "depth_db": self.depth_db,
            "measured_depth_db": self.measured_depth_db,
            "rows": int(self.survey.rows.sum()),
            "left_out": self.survey.left_out,
            "unreached_bins": self.unreached_bins,
            "estimated_height_share": self.city.estimated_height_share,
            "settings": self.settings,
            "protocol": asdict(self.protocol),
            "calibration": fitted and asdict(fitted.environment) | {"range_m": fitted.range_m},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
