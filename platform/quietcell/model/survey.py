"""A drive test: its rows, and their medians in small squares."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.propagation.free_space import Floats
from quietcell_tracer.errors import InputError


@dataclass(frozen=True, eq=False)
class Measurements:
    """The rows of one cell that have a position and a level."""

    source: str
    lon: Floats
    lat: Floats
    level_dbm: Floats
    #: How many more rows the file has, by the reason that they are left out.
    left_out: dict[str, int]


#: Why a row is left out, in the order that this is asked.
REASONS = {
    "other_cells": "of other cells",
    "incomplete": "without a position or a level",
    "off_map": "off the map",
    "indoors": "indoors",
    "too_near": "too near the mast",
    "too_far": "too far from the mast",
}


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """How rows become the bins that are compared."""

    #: A bin's median takes out most of the fast fading.
    bin_m: float = 5.0
    #: Distances from the mast are along the ground.
    min_distance_m: float = 20.0
    max_distance_m: float = 500.0
    phone_height_m: float = 1.5

    def __post_init__(self) -> None:
        for name, low, high in (
            ("bin_m", 0.1, 50),
            ("min_distance_m", 0, 20_000),
            ("max_distance_m", self.min_distance_m, 20_000),
            ("phone_height_m", 0.1, 100),
        ):
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"{name} must be between {low:g} and {high:g}, not {value:g}")


@dataclass(frozen=True, eq=False)
class Survey:
    """One value for each bin. Positions are in the city's metres."""

    #: The row that is nearest to the middle of the bin's rows, and so outdoors. Shape (n, 3).
    points_m: Floats
    level_dbm: Floats
    rows: NDArray[np.intp]
    #: Counts of rows, by the keys of ``REASONS``.
    left_out: dict[str, int]

    def __len__(self) -> int:
        return len(self.level_dbm)


def left_out_in_words(left_out: dict[str, int]) -> str:
    return ", ".join(f"{n:,} {REASONS[key]}" for key, n in left_out.items() if n) or "none"
