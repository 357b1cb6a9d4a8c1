"""Which antenna makes a place fail, and the power or the tilt with which it would pass."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.installation.sheet import Emitter, Floats, Range

Indices = NDArray[np.intp]
#: One antenna's share of the limit at every point, were it set up as this emitter.
Trial = Callable[[int, Emitter], Floats]

#: No tilt further than this from the licensed ones is tried.
MAX_TILT_CHANGE_DEG = 10
#: Where one antenna alone cannot help, those with this much of its share change along with it.
_PEER_SHARE = 1 / 3


@dataclass(frozen=True, kw_only=True)
class Cure:
    """Two changes to some antennas. Either brings some failing points down to the limit."""

    #: Indices among the emitters.
    antennas: tuple[int, ...]
    #: Those where one of the antennas has the greatest share, the worst first.
    points: Indices
    #: The share of its power that each may keep.
    power_share: float
    #: With other tilts, at which no other point fails anew or gets worse than it fails now.
    tilted: tuple[Emitter, ...] | None


def cures(emitters: Sequence[Emitter], shares: Floats, trial: Trial) -> list[Cure]:
    """Cures that cover every failing point between them, the worst point's first.

    ``shares`` has the shape (antennas, points), and a point fails if its sum exceeds 1.
    """
    total, cause = shares.sum(axis=0), shares.argmax(axis=0)
    falling = np.argsort(-total, kind="stable")
    failing = falling[total[falling] > 1]
    groups: list[list[int]] = []
    for first in dict.fromkeys(cause[failing].tolist()):
        if any(first in group for group in groups):
            continue
        group = [first]
        while True:
            own = failing[np.isin(cause[failing], group)]
            others = (total - shares[group].sum(axis=0))[own]
            if others.max() < 1:
                break
            # Such as the other bands of a sector. No antenna is in two groups.
            there = shares[:, own[others.argmax()]]
            rest = [index for index in np.argsort(-there).tolist() if index not in group]
            group += [i for i in rest if there[i] >= _PEER_SHARE * there.max()] or rest[:1]
            for earlier in [one for one in groups if not set(one).isdisjoint(group)]:
                groups.remove(earlier)
                group = list(dict.fromkeys(earlier + group))
        groups.append(group)

    found = []
    for group in groups:
        own, part = failing[np.isin(cause[failing], group)], shares[group].sum(axis=0)
        allowed = np.maximum(total, 1)
        allowed[own] = 1
        passing = (
            changed
            for changed in _other_tilts([emitters[index] for index in group])
            if (total - part + sum(map(trial, group, changed)) <= allowed).all()
        )
        found.append(
            Cure(
                antennas=tuple(group),
                points=own,
                power_share=float(((1 - (total - part)[own]) / part[own]).min()),
                tilted=next(passing, None),
            )
        )
    return sorted(found, key=lambda cure: -total[cure.points[0]])


def _other_tilts(group: Sequence[Emitter]) -> Iterator[tuple[Emitter, ...]]:
    """The least change first, and up before down."""
    widest_deg = max(np.ptp(e.tilt_deg) + np.ptp(e.electrical_tilt_deg or 0) for e in group)
    for step_deg in range(1, math.ceil(widest_deg) + MAX_TILT_CHANGE_DEG + 1):
        for change_deg in (-step_deg, step_deg):
            changed = tuple(_moved(emitter, change_deg) for emitter in group)
            if all(abs(end) <= 90 for emitter in changed for end in emitter.tilt_deg):
                yield changed


def _moved(emitter: Emitter, change_deg: float) -> Emitter:
    """With its lowest beam raised, or for a positive change its highest lowered.

    The electrical range narrows first, then the mechanical one, and only then is it left.
    """
    electrical = emitter.electrical_tilt_deg
    if electrical is not None:
        taken_deg = math.copysign(min(abs(change_deg), electrical[1] - electrical[0]), change_deg)
        electrical, change_deg = _narrowed(electrical, taken_deg), change_deg - taken_deg
    tilt_deg = _narrowed(emitter.tilt_deg, change_deg)
    return replace(emitter, tilt_deg=tilt_deg, electrical_tilt_deg=electrical)


def _narrowed(range_deg: Range, change_deg: float) -> Range:
    low, high = range_deg
    end = round((high if change_deg < 0 else low) + change_deg, 6)
    return (min(low, end), end) if change_deg < 0 else (end, max(high, end))


def round_down(value: float, digits: int = 3) -> float:
    """To so many significant digits, and strictly below, so that the printed value passes."""
    exponent = math.floor(math.log10(value)) - digits + 1
    return round(math.floor(value / 10.0**exponent * (1 - 1e-9)) * 10.0**exponent, -exponent)
