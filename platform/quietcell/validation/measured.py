"""The error against real measurements. ``benchmarks/measurements.py`` regenerates it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MeasuredError:
    """Root mean square errors in dB, each the mean over the three cells of the Duke drive tests."""

    rmse_db: float | None = None

    @property
    def sentence(self) -> str:
        return "The predictions have not been compared with measurements."


MEASURED_ERROR = MeasuredError()
