"""Electrical properties of walls and ground, from Recommendation ITU-R P.2040-3, Table 3."""

import math
from dataclasses import dataclass

from quietcell_tracer.errors import InputError

VACUUM_PERMITTIVITY_F_PER_M = 8.8541878128e-12


@dataclass(frozen=True)
class Material:
    """Relative permittivity ``a·f^b`` and conductivity ``c·f^d`` in S/m, with f in GHz."""

    a: float
    b: float
    c: float
    d: float
    min_ghz: float
    max_ghz: float

    def nearest_valid_ghz(self, frequency_mhz: float) -> float:
        return min(max(frequency_mhz / 1e3, self.min_ghz), self.max_ghz)

    def permittivity(self, frequency_mhz: float) -> complex:
        """The complex relative permittivity, for fields that vary as ``exp(+jωt)``."""
        ghz = self.nearest_valid_ghz(frequency_mhz)
        omega = 2 * math.pi * frequency_mhz * 1e6
        loss = self.c * ghz**self.d / (omega * VACUUM_PERMITTIVITY_F_PER_M)
        return complex(self.a * ghz**self.b, -loss)


MATERIALS = {
    "concrete": Material(5.24, 0, 0.0462, 0.7822, 1, 100),
    "brick": Material(3.91, 0, 0.0238, 0.16, 1, 40),
    "glass": Material(6.31, 0, 0.0036, 1.3394, 0.1, 100),
    "wood": Material(1.99, 0, 0.0047, 1.0718, 0.001, 100),
    "metal": Material(1, 0, 1e7, 0, 1, 100),
    "very_dry_ground": Material(3, 0, 0.00015, 2.52, 1, 10),
    "medium_dry_ground": Material(15, -0.1, 0.035, 1.63, 1, 10),
    "wet_ground": Material(30, -0.4, 0.15, 1.30, 1, 10),
}


def material(name: str) -> Material:
    """The material of that name."""
    if name not in MATERIALS:
        raise InputError(f"unknown material '{name}': choose from {', '.join(MATERIALS)}")
    return MATERIALS[name]


def range_notes(names: tuple[str, ...], frequency_mhz: float) -> tuple[str, ...]:
    """A sentence for each material that is used outside the frequencies it was measured at."""
    return tuple(
        f"ITU-R P.2040 gives {name.replace('_', ' ')} for {found.min_ghz:g} to {found.max_ghz:g}"
        f" GHz, so its values at {ghz:g} GHz stand in for {frequency_mhz / 1e3:g} GHz."
        for name in dict.fromkeys(names)
        if (ghz := (found := material(name)).nearest_valid_ghz(frequency_mhz))
        != frequency_mhz / 1e3
    )
