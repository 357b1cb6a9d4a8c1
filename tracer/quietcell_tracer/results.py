"""What the tracer returns. All values are at 1 W EIRP, with a 0 dBi receiver."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.settings import SPEED_OF_LIGHT_M_PER_S


@dataclass(frozen=True)
class Field:
    """One value for each point. ``Tracer.field`` makes it.

    Example:
        >>> from quietcell_tracer import Scene, Tracer, TraceSettings
        >>> free_space = Tracer(Scene([]), TraceSettings(max_reflections=0))
        >>> field = free_space.field((0, 0, 30), [(100, 0, 30)])
        >>> field.gain_db.round(1).item(), field.e_v_per_m.round(4).item()
        (-83.3, 0.0548)
    """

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
    """One ray from the transmitter to a point. ``Tracer.paths`` makes it.

    Example:
        >>> from quietcell_tracer import Scene, Tracer
        >>> direct, bounced = Tracer(Scene([])).paths((0, 0, 20), [(40, 0, 10)])
        >>> bounced.interactions, round(bounced.length_m, 2), round(bounced.delay_ns, 1)
        ('G', 50.0, 166.8)
    """

    #: The index of the point that it reaches.
    point: int
    #: A letter for each inner vertex: W wall, G ground, R roof, D an edge by UTD, K a knife edge of
    #: the path over the roofs, S diffuse scattering. Empty for the direct path.
    interactions: str
    #: From the transmitter to the point, shape (len(interactions) + 2, 3). On terrain z is
    #: above the sea.
    vertices_m: NDArray[np.float64]
    length_m: float
    delay_ns: float
    #: Of this path alone, with the element's pattern and without the array.
    gain_db: float
    #: Azimuths are clockwise from y, elevations above the horizon. Arrival looks backwards.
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


def path_along(point: int, interactions: str, vertices_m: NDArray[np.float64], gain: float) -> Path:
    """The path through these vertices, with this linear gain."""
    points = vertices_m.tolist()
    length_m = sum(map(math.dist, points, points[1:]))
    return Path(
        point,
        interactions,
        vertices_m,
        length_m,
        length_m / SPEED_OF_LIGHT_M_PER_S * 1e9,
        10 * math.log10(gain) if gain > 0 else -math.inf,
        *_angles_deg(points[0], points[1]),
        *_angles_deg(points[-1], points[-2]),
    )


def _angles_deg(start: list[float], end: list[float]) -> tuple[float, float]:
    x, y, z = (b - a for a, b in zip(start, end, strict=True))
    return math.degrees(math.atan2(x, y)) % 360, math.degrees(math.atan2(z, math.hypot(x, y)))
