"""The error against real measurements. ``python -m benchmarks.measurements`` regenerates it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MeasuredError:
    """Root mean square errors in dB, each the mean over the three cells of the Duke drive tests."""

    #: A scenario's defaults.
    buildings_only_db: float
    #: The defaults of ``validate``.
    with_trees_db: float
    calibrated_db: float
    formula_db: float

    @property
    def sentence(self) -> str:
        return (
            "Against drive tests of three cells at 3.6 GHz, on a wooded campus whose map lacks"
            " nearly all heights and trees, the level at a single spot was off by"
            f" {self.buildings_only_db:.1f} dB RMS with buildings alone (the default), which is a"
            f" factor of {10 ** (self.buildings_only_db / 20):.0f} in V/m. It was off by"
            f" {self.with_trees_db:.1f} dB with scattering and assumed trees, and by"
            f" {self.calibrated_db:.1f} dB after calibration on other measurements of the same"
            f" cell. A formula that uses no map was off by {self.formula_db:.1f} dB. The cells'"
            " power is unknown and was fitted, so the absolute level has not been tested."
        )


MEASURED_ERROR = MeasuredError(
    buildings_only_db=12.4, with_trees_db=9.5, calibrated_db=5.6, formula_db=8.0
)
