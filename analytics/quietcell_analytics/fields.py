"""The one question that analytics asks: what is the field at these points from this mast?"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer import Antenna, Field

if TYPE_CHECKING:
    from quietcell_tracer import Tracer


@dataclass(frozen=True)
class Mast:
    """An antenna at a place, in the scene's metres. Its height is above the ground."""

    x_m: float
    y_m: float
    height_m: float
    antenna: Antenna = field(default_factory=Antenna)

    @property
    def position_m(self) -> tuple[float, float, float]:
        return self.x_m, self.y_m, self.height_m


@dataclass(frozen=True, kw_only=True)
class Sector(Mast):
    """One sector of a mast. All have the same paths, so a source may trace those once."""

    whole: Mast


class FieldSource(Protocol):
    """The tracer, a cache in front of it, or an empirical model."""

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        """The field at 1 W EIRP at points of shape (n, 3).

        A point's value does not depend on which other points are asked for.
        """
        ...


@dataclass(frozen=True)
class Band:
    """What, besides the scene, decides which source answers for a transmitter."""

    frequency_mhz: float
    #: Aims its beam at each point (maximum ratio transmission). Otherwise paths add in power.
    beamformed: bool = True


Sources = Callable[[Band], FieldSource]


class TracedSource:
    """The tracer as a source, with no cache."""

    def __init__(self, tracer: "Tracer") -> None:
        self.tracer = tracer
        self.points_traced = 0

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        self.points_traced += len(points_m)
        return self.tracer.field(mast.position_m, points_m, antenna=mast.antenna)


_COLUMNS = tuple(column.name for column in dataclasses.fields(Field))


def take(values: Field, which: NDArray[np.intp]) -> Field:
    """The values of some points."""
    return Field(**{name: getattr(values, name)[which] for name in _COLUMNS})


def concatenate(parts: Sequence[Field]) -> Field:
    """The values of several batches of points, in their order."""
    return Field(
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    )
