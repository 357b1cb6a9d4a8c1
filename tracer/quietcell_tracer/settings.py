"""Which paths are traced, and how they add up."""

import math
import warnings
from dataclasses import dataclass, fields
from typing import Literal, get_args

from quietcell_tracer.bounds import bounded, require_bounds
from quietcell_tracer.errors import InputError

SPEED_OF_LIGHT_M_PER_S = 299_792_458.0
MAX_REFLECTIONS = 8
MAX_DIFFRACTIONS = 2

Combining = Literal["power", "coherent", "mrt"]
Polarisation = Literal["vertical", "horizontal"]
PruningRule = Literal["fine", "fast"]


@dataclass(frozen=True, kw_only=True)
class TraceSettings:
    """Everything but the scene, the antenna and the positions that decides a field.

    Args:
        frequency_mhz: 100 to 100,000.
        max_reflections: Of one path, up to 8. A bounce on the ground or a roof counts.
        max_diffractions: 0 for none, 1 for single edges; 2 adds pairs of edges and the path over
            the roofs. More acts as 2, with a warning.
        max_interactions: Both together. None is 5, or ``max_reflections`` if that is more.
        mixed_paths: Whether a path may have both a diffraction and reflections.
        combining: ``power``, ``coherent``, or ``mrt`` for maximum ratio transmission.
        beam_paths: How many of the strongest paths give the weights of ``mrt``.
        polarisation: Of both antennas.
        prune_db: Paths this far below a point's own total are left out; ``inf`` keeps all. None is
            30, or 50 for ``coherent``.
        pruning: ``fine``, or for summed powers ``fast``, which gives up the weak paths that only a
            phase needs.
        scattering: The share of a reflected amplitude that facades scatter (S of Degli-Esposti).
        vegetation_db_per_m: Loss inside canopies. None takes ITU-R P.833's for the frequency.

    Raises:
        InputError: For a value outside its range.

    Example:
        >>> round(TraceSettings(frequency_mhz=900, prune_db=20, pruning="fast").wavelength_m, 3)
        0.333
    """

    frequency_mhz: float = bounded(3500.0, 100, 100_000)
    max_reflections: int = bounded(5, 0, MAX_REFLECTIONS)
    max_diffractions: int = bounded(2, 0, 100)
    max_interactions: int | None = bounded(None, 0, 100)
    mixed_paths: bool = True
    combining: Combining = "power"
    beam_paths: int = bounded(5, 1, 32)
    polarisation: Polarisation = "vertical"
    prune_db: float | None = bounded(None, 10, math.inf)
    pruning: PruningRule = "fine"
    scattering: float = bounded(0.0, 0, 1)
    vegetation_db_per_m: float | None = bounded(None, 0, 100)

    def __post_init__(self) -> None:
        require_bounds(self)
        for name, kind in (
            ("combining", Combining),
            ("polarisation", Polarisation),
            ("pruning", PruningRule),
        ):
            if (value := getattr(self, name)) not in get_args(kind):
                choices = ", ".join(get_args(kind))
                raise InputError(f"{name} must be one of {choices}, not '{value}'")
        if self.max_diffractions > MAX_DIFFRACTIONS:  # no error, since stored scenarios hold it
            warnings.warn(
                f"max_diffractions = {self.max_diffractions} acts as {MAX_DIFFRACTIONS}, the most"
                " there is: pairs of edges, and one path over any number of roofs",
                stacklevel=3,
            )

    def __repr__(self) -> str:
        # Stored fields are keyed by this text, and most of them know of no other pruning.
        names = [f.name for f in fields(self) if (f.name, self.pruning) != ("pruning", "fine")]
        return f"TraceSettings({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def gain_at_1_m(self) -> float:
        """Of free space between isotropic antennas, linear."""
        return (self.wavelength_m / (4 * math.pi)) ** 2

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_PER_S / (self.frequency_mhz * 1e6)
