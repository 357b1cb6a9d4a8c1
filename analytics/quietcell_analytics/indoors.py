"""People at home: who lives behind each window, and what reaches them through the wall."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.entry_loss import entry_loss_db
from quietcell_analytics.facades import FACADE, Spots
from quietcell_analytics.fields import Band
from quietcell_analytics.montecarlo.results import PROBABILITIES, Distribution
from quietcell_analytics.propagation.free_space import Floats

#: How many windows stand for all residents while a search compares masts.
SAMPLE_WINDOWS = 128
#: Nearer to the area's middle than this, a window is no likelier to be in that sample.
_NEAR_M = 30.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Homes:
    """Who lives where, and how much they count."""

    #: For each building, its residents on each floor from the ground up.
    by_floor: Mapping[str, Floats] = field(default_factory=dict)
    building_type: str = "traditional"
    #: Of the residents' mean in what a search lowers; the rest is the pedestrians'.
    weight: float = 0.0

    def behind(self, spots: Spots) -> Floats:
        """The residents at each point. A floor's windows share its people evenly.

        Those of a floor that has no window go to their building's other floors.
        """
        people = np.zeros(len(spots))
        windows = np.flatnonzero((spots.surface == FACADE) & (spots.floor >= 0))
        windows = windows[np.argsort(spots.building[windows], kind="stable")]
        names, firsts = np.unique(spots.building[windows], return_index=True)
        for building, own in zip(names.tolist(), np.split(windows, firsts)[1:], strict=True):
            by_floor, floors = self.by_floor.get(building), spots.floor[own]
            if by_floor is not None and by_floor.any():
                on_floor = np.r_[by_floor, 0][np.minimum(floors, len(by_floor))]
                parts = on_floor / np.bincount(floors)[floors] + 1e-12
                people[own] = parts * by_floor.sum() / parts.sum()
        return people


@dataclass(frozen=True, kw_only=True, eq=False)
class Residents:
    """Their exposure at the mean load, with the beam aimed at each one's window."""

    count: float
    building_type: str
    #: For each type of building. Empty, and no distribution, if nobody lives here.
    means_v_per_m: dict[str, float] = field(default_factory=dict)
    distribution: Distribution | None = None

    @classmethod
    def of(cls, people: Floats, e_v_per_m: Mapping[str, Floats], building_type: str) -> Self:
        """From the people behind some windows, and the field there for each type of building."""
        if not (lived_in := people > 0).any():
            return cls(count=0.0, building_type=building_type)
        values, weights = e_v_per_m[building_type][lived_in], people[lived_in]
        quantiles = np.quantile(values, PROBABILITIES, weights=weights, method="inverted_cdf")
        return cls(
            count=float(people.sum()),
            building_type=building_type,
            means_v_per_m={k: float(np.average(e, weights=people)) for k, e in e_v_per_m.items()},
            distribution=Distribution(PROBABILITIES, np.asarray(quantiles)),
        )

    @property
    def mean_v_per_m(self) -> float | None:
        return self.means_v_per_m.get(self.building_type)


def transmitted(band: Band, offsets_m: Floats, building_type: str) -> Floats:
    """The median share of E² that gets indoors, for the straight lines from a mast to windows."""
    elevation_deg = np.degrees(np.arctan2(offsets_m[:, 2], np.hypot(*offsets_m[:, :2].T)))
    loss_db = entry_loss_db(
        band.frequency_mhz, building_type=building_type, elevation_deg=elevation_deg
    )
    return np.asarray(10 ** (-loss_db / 10))


def sample(people: Floats, from_middle_m: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Some windows, and how many people each stands for. Near ones get most, and are likelier."""
    if len(lived_in := np.flatnonzero(people)) <= SAMPLE_WINDOWS:
        return lived_in, people[lived_in]
    chances = people / np.maximum(from_middle_m, _NEAR_M)
    marks = (np.arange(SAMPLE_WINDOWS) + 0.5) / SAMPLE_WINDOWS * chances.sum()
    which, times = np.unique(np.searchsorted(np.cumsum(chances), marks), return_counts=True)
    return which, times * people[which] / chances[which]
