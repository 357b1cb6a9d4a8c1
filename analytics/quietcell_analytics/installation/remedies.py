"""Which antenna makes a place fail, and the power or the tilt with which it would pass."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.installation.sheet import Emitter, Floats, Range

#: One antenna's share of the limit at some of the points, were it set up as this emitter.
Trial = Callable[[int, Emitter, NDArray[np.intp]], Floats]

#: No tilt further than this from the licensed ones is tried.
MAX_TILT_CHANGE_DEG = 15
#: A tilt is tried at so many of its own worst points, then of anyone's, and only then at all.
_FIRST_LOOK, _SECOND_LOOK = 20, 300


@dataclass(frozen=True, kw_only=True)
class Cure:
    """Two changes to one antenna. Either brings every point where it is the cause to the limit."""

    #: Its index among the emitters.
    antenna: int
    #: The share of its power that it may keep. None if the others alone exceed the limit.
    power_share: float | None
    #: With another tilt, at which no other point fails anew or gets worse than it fails now.
    tilted: Emitter | None


def cures(emitters: Sequence[Emitter], shares: Floats, trial: Trial) -> list[Cure]:
    """A cure for each antenna that has the greatest share at a failing point, the worst first.

    ``shares`` has the shape (antennas, points), and a point fails if its sum exceeds 1.
    """
    total, cause = shares.sum(axis=0), shares.argmax(axis=0)
    falling = np.argsort(-total, kind="stable")
    failing = falling[total[falling] > 1]
    found = []
    for antenna in dict.fromkeys(cause[failing].tolist()):
        own = failing[cause[failing] == antenna]
        others = total - shares[antenna]
        power_share = float(((1 - others[own]) / shares[antenna, own]).min())
        tilted = None
        if power_share > 0:
            allowed = np.maximum(total, 1) - others
            allowed[own] = 1 - others[own]
            looks = own[:_FIRST_LOOK], falling[:_SECOND_LOOK], falling[_SECOND_LOOK:]
            for changed in _other_tilts(emitters[antenna]):
                if all((trial(antenna, changed, at) <= allowed[at]).all() for at in looks):
                    tilted = changed
                    break
        found.append(
            Cure(
                antenna=antenna, power_share=power_share if power_share > 0 else None, tilted=tilted
            )
        )
    return found


def _other_tilts(emitter: Emitter) -> Iterator[Emitter]:
    """The least change first, and up before down: narrower ranges, then tilts beyond them."""
    if (electrical := emitter.electrical_tilt_deg) is not None:
        for narrower in _narrowed(electrical):
            yield replace(emitter, electrical_tilt_deg=narrower)
    for narrower in _narrowed(emitter.tilt_deg):
        yield replace(emitter, tilt_deg=narrower)
    for step_deg in range(1, MAX_TILT_CHANGE_DEG + 1):
        for end, tilt_deg in enumerate(np.add(emitter.tilt_deg, (-step_deg, step_deg)).tolist()):
            if abs(tilt_deg) <= 90:
                fixed = electrical and (electrical[end], electrical[end])
                yield replace(emitter, tilt_deg=(tilt_deg, tilt_deg), electrical_tilt_deg=fixed)


def _narrowed(range_deg: Range) -> Iterator[Range]:
    low, high = range_deg
    for step_deg in range(1, math.ceil(high - low) + 1):
        yield low, max(high - step_deg, low)
        yield min(low + step_deg, high), high


def round_down(value: float, digits: int = 3) -> float:
    """To so many significant digits, and strictly below, so that the printed value passes."""
    exponent = math.floor(math.log10(value)) - digits + 1
    return round(math.floor(value / 10.0**exponent * (1 - 1e-9)) * 10.0**exponent, -exponent)
