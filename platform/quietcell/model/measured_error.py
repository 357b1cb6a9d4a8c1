"""The error against real measurements. ``python -m benchmarks.measurements`` regenerates it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MeasuredError:
    """Root mean square errors in dB, each the mean of the two measured sites."""

    #: The rays of the preset paper, summed in power.
    buildings_only_db: float
    #: The planning model, which assumes trees and other clutter.
    with_trees_db: float
    calibrated_db: float
    formula_db: float

    @property
    def sentence(self) -> str:
        return (
            "Against drive tests on two campuses, at 2.6 and 3.6 GHz and with maps that lack nearly"
            " all heights and trees, the planning model's level at a single spot was off by"
            f" {self.with_trees_db:.1f} dB RMS, which is a factor of"
            f" {10 ** (self.with_trees_db / 20):.0f} in V/m. Its form was chosen on those tests."
            " Rays among buildings alone, as in the preset paper, were off by"
            f" {self.buildings_only_db:.1f} dB, a formula that uses no map by"
            f" {self.formula_db:.1f} dB, and a calibration on other measurements of the same cell"
            f" by {self.calibrated_db:.1f} dB. The cells' power was fitted, so the absolute level"
            " has not been tested."
        )


MEASURED_ERROR = MeasuredError(
    buildings_only_db=12.7, with_trees_db=8.9, calibrated_db=4.9, formula_db=9.4
)
