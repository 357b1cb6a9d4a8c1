"""The close-in path-loss model (Eq. 26 and 27 of the paper), and its fit to traced samples."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import Grid
from quietcell_analytics.network import decibels
from quietcell_tracer import Field, QuietcellError
from quietcell_tracer.settings import SPEED_OF_LIGHT_M_PER_S

#: Eq. 27: within the first distance a link is always in sight; the second sets the decay beyond.
_ALWAYS_IN_SIGHT_M, _SIGHT_DECAY_M = 18.0, 63.0


def free_space_loss_db(frequency_mhz: float) -> float:
    """At the model's reference distance of 1 m."""
    return 20 * math.log10(4 * math.pi * frequency_mhz * 1e6 / SPEED_OF_LIGHT_M_PER_S)


def sight_probability(ground_distance_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """Eq. 27."""
    near = _ALWAYS_IN_SIGHT_M / np.maximum(ground_distance_m, _ALWAYS_IN_SIGHT_M)
    return np.asarray(near + np.exp(-ground_distance_m / _SIGHT_DECAY_M) * (1 - near))


@dataclass(frozen=True, kw_only=True)
class LossSamples:
    """Traced path losses, without the antenna's pattern."""

    distance_m: tuple[float, ...]
    loss_db: tuple[float, ...]
    line_of_sight: tuple[bool, ...]

    @classmethod
    def of(cls, mast: Mast, points_m: NDArray[np.float64], traced: Field) -> "LossSamples":
        """Points that no path reaches have no loss to fit, and are left out."""
        reached = traced.gain > 0
        offsets_m = points_m[reached] - mast.position_m
        loss_db = _pattern_db(mast, offsets_m) - decibels(traced.gain[reached])
        return cls(
            distance_m=tuple(np.linalg.norm(offsets_m, axis=1).tolist()),
            loss_db=tuple(loss_db.tolist()),
            line_of_sight=tuple(traced.line_of_sight[reached].tolist()),
        )


@dataclass(frozen=True, kw_only=True)
class Fit:
    """Loss = free-space loss at 1 m + 10 · exponent · log10(distance) + shadowing."""

    exponent: float
    #: The standard deviation of the shadowing.
    sigma_db: float
    #: With none of its own, a class borrows the other's fit.
    samples: int


@dataclass(frozen=True, kw_only=True)
class CloseInModel:
    #: The free-space loss at 1 m, at the frequency of the fit.
    reference_loss_db: float
    line_of_sight: Fit
    no_line_of_sight: Fit

    @classmethod
    def fit(cls, samples: LossSamples, *, frequency_mhz: float) -> "CloseInModel":
        """Least squares, for the two classes apart."""
        if not samples.loss_db:
            raise QuietcellError("no path reaches the coarse grid, so no model can be fitted")
        reference_db = free_space_loss_db(frequency_mhz)
        spread_db = 10 * np.log10(np.maximum(samples.distance_m, 1 + 1e-9))
        excess_db = np.array(samples.loss_db) - reference_db

        def fitted(members: NDArray[np.bool_]) -> Fit:
            x, y = (v[members] if members.any() else v for v in (spread_db, excess_db))
            exponent = float(x @ y / (x @ x))
            sigma_db = float(np.sqrt(np.mean((y - exponent * x) ** 2)))
            return Fit(exponent=exponent, sigma_db=sigma_db, samples=int(members.sum()))

        in_sight = np.array(samples.line_of_sight)
        return cls(
            reference_loss_db=reference_db,
            line_of_sight=fitted(in_sight),
            no_line_of_sight=fitted(~in_sight),
        )


class CloseInSource:
    """The model as a source for the cells of one grid. It knows no buildings.

    Each cell draws its luck once, so all candidates meet the same shadowing. Each of
    ``independent``, the neighbours, has draws of its own.
    """

    def __init__(
        self,
        model: CloseInModel,
        grid: Grid,
        *,
        frequency_mhz: float,
        seed: int,
        independent: tuple[Mast, ...] = (),
    ) -> None:
        self._model, self._grid, self._seed = model, grid, seed
        self._reference_db = free_space_loss_db(frequency_mhz)
        self._streams = {mast: number for number, mast in enumerate(independent, 1)}
        self._shared_draws = self._draws(0)

    def _draws(self, stream: int) -> NDArray[np.float64]:
        rng = np.random.default_rng([self._seed, stream])
        return np.stack([rng.random(len(self._grid)), rng.standard_normal(len(self._grid))])

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        cells = self._grid.locate(points_m[:, :2])
        if (cells < 0).any():
            raise ValueError("the close-in source answers only for the cells of its grid")
        draws = self._draws(self._streams[mast]) if mast in self._streams else self._shared_draws
        luck, shadowing = draws[:, cells]
        offsets_m = points_m - mast.position_m
        in_sight = luck < sight_probability(np.hypot(*offsets_m.T[:2]))
        spread_db = 10 * np.log10(np.maximum(np.linalg.norm(offsets_m, axis=1), 1))
        seen, hidden = (
            fit.exponent * spread_db + fit.sigma_db * shadowing
            for fit in (self._model.line_of_sight, self._model.no_line_of_sight)
        )
        beyond_1_m = 10 ** ((_pattern_db(mast, offsets_m) - np.where(in_sight, seen, hidden)) / 10)
        never = np.zeros(len(cells), bool)
        return Field(
            gain=beyond_1_m * 10 ** (-self._reference_db / 10),
            e_squared=30 * beyond_1_m,  # E = sqrt(30 · EIRP) / d in free space.
            line_of_sight=in_sight,
            near_field=never,
            indoors=never,
        )


def _pattern_db(mast: Mast, offsets_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """The element's gain below its peak, straight towards each point, from the best sector."""
    forward, right, up = np.einsum("sad,nd->asn", mast.antenna.frames(), offsets_m)
    zenith = np.rint(np.degrees(np.arctan2(np.hypot(forward, right), up))).astype(np.intp)
    azimuth = np.rint(np.degrees(np.arctan2(right, forward))).astype(np.intp) % 360
    return np.asarray(mast.antenna.element.relative_db[zenith, azimuth].max(axis=0))
