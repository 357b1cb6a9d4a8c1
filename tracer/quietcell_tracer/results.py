"""What the tracer returns. All values are at 1 W EIRP, with a 0 dBi receiver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Field:
    """One value for each point."""

    #: Received power over EIRP, linear. 0 where no path arrives.
    gain: NDArray[np.float64]
    #: The squared RMS of the whole field vector, in (V/m)².
    e_squared: NDArray[np.float64]
    line_of_sight: NDArray[np.bool_]
    #: Closer than the antenna's far-field distance, where the value is only indicative.
    near_field: NDArray[np.bool_]
    #: Inside a solid. No path arrives there.
    indoors: NDArray[np.bool_]

    @property
    def gain_db(self) -> NDArray[np.float64]:
        """``gain`` in dB; -inf where no path arrives."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self.gain)

    @property
    def e_v_per_m(self) -> NDArray[np.float64]:
        return np.sqrt(self.e_squared)


@dataclass(frozen=True)
class Path:
    """One ray from the transmitter to a point."""

    #: The index of the point that it reaches.
    point: int
    #: A letter for each inner vertex: W wall, G ground, R roof, D an edge by UTD, K a knife edge of
    #: the path over the roofs, S diffuse scattering. Empty for the direct path.
    interactions: str
    #: From the transmitter to the point, shape (len(interactions) + 2, 3).
    vertices_m: NDArray[np.float64]
    length_m: float
    delay_ns: float
    #: Of this path alone, with the element's pattern and without the array.
    gain_db: float
    #: Azimuths are clockwise from y, elevations above the horizon; arrival looks back along the ray.
    departure_azimuth_deg: float
    departure_elevation_deg: float
    arrival_azimuth_deg: float
    arrival_elevation_deg: float

    @property
    def reflections(self) -> int:
        return sum(letter in "WGRS" for letter in self.interactions)

    @property
    def diffractions(self) -> int:
        return sum(letter in "DK" for letter in self.interactions)
