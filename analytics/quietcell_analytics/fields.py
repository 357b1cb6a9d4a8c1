"""The one question that analytics asks: what is the field at these points from this mast?"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer import Antenna, Field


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


class FieldSource(Protocol):
    """The tracer, a cache in front of it, or an empirical model."""

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        """The field at 1 W EIRP at points of shape (n, 3).

        A point's value does not depend on which other points are asked for.
        """
        ...
