"""What a comparison with a drive test found."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quietcell.model.calibration import Calibration
from quietcell.model.city import CityMap
from quietcell.model.survey import Protocol, Survey
from quietcell_analytics.fields import Mast
from quietcell_analytics.propagation.free_space import Floats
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
    #: The keys of a scenario's ``[tracer]`` table that give the model "predicted".
    settings: dict[str, Any]
    survey: Survey
    #: Each model's level in every bin. The held-out ones are missing if there are too few blocks.
    models_dbm: dict[str, Floats]
    #: Measured level less the predicted gain: the measured signal's EIRP in dBm, if both are right.
    offset_db: float
    line_of_sight: NDArray[np.bool_]
    #: Bins that no ray reaches. They count, at the weakest value of the others.
    unreached_bins: int
    #: Fitted to all bins.
    calibration: Calibration | None
    warnings: tuple[str, ...]

    @property
    def bins(self) -> int:
        return len(self.survey)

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
            "rows": int(self.survey.rows.sum()),
            "left_out": self.survey.left_out,
            "unreached_bins": self.unreached_bins,
            "estimated_height_share": self.city.estimated_height_share,
            "settings": self.settings,
            "protocol": asdict(self.protocol),
            "calibration": fitted and asdict(fitted.environment) | {"range_m": fitted.range_m},
            "warnings": list(self.warnings),
        }


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
