"""What every pattern format shares: cuts at each degree, and what their values mean."""

import numpy as np
from numpy.typing import NDArray

from quietcell.files.messages import log
from quietcell.model.patterns import MAX_LOSS_DB
from quietcell_tracer.errors import InputError

Cut = NDArray[np.float64]

#: A cut with a wider gap between two angles is taken to be incomplete.
MAX_GAP_DEG = 45.0
#: The loss that a relative field of 0 stands for.
_NULL_DB = 60.0
#: Of the vertical cut: where a base station's beam lies, and straight down and up.
_NEAR_HORIZON, _POLES = np.r_[0:21, 350:360], [90, 270]


def at_each_degree(pairs: Cut, source: str, cut: str) -> Cut:
    """A cut's 360 values, from its rows of an angle and a value."""
    angles_deg, first = np.unique(pairs[:, 0] % 360, return_index=True)
    if np.diff(angles_deg, append=angles_deg[0] + 360).max() > MAX_GAP_DEG:
        raise InputError(f"{source}: the {cut} cut does not go all the way round")
    return np.asarray(np.interp(np.arange(360), angles_deg, pairs[first, 1], period=360))


def with_back(front_db: Cut, horizontal_db: Cut) -> Cut:
    """A whole vertical cut from its 181 losses down the front: its back mirrors them."""
    back_db = front_db[-2:0:-1] + horizontal_db[180] - horizontal_db[0]
    return np.roll(np.concatenate([front_db, back_db]), -90)


def field_to_loss_db(field: Cut) -> Cut:
    peak = max(field.max(), 1e-9)
    return np.asarray(-20 * np.log10(np.maximum(field / peak, 10 ** (-_NULL_DB / 20))))


def is_relative_field(horizontal: Cut, vertical: Cut) -> bool:
    """Whether both cuts run from 0 up to 1, or to 100%, and are large where the beam is.

    A cut of zeros is round in either form.
    """
    peak = 100 if max(horizontal.max(), vertical.max()) > 90 else 1
    beams = ((horizontal, horizontal[0]), (vertical, vertical[_NEAR_HORIZON].max()))
    return bool(horizontal.any() or vertical.any()) and all(
        cut.min() >= 0 and 0.9 <= cut.max() / peak <= 1.001 and beam > 0.7 * peak
        for cut, beam in beams
        if cut.any()
    )


def _is_inside_out(horizontal_db: Cut, vertical_db: Cut) -> bool:
    """Whether the largest losses form a beam in front, as gains would."""
    largest_db = vertical_db[_NEAR_HORIZON].max()
    beam = largest_db >= vertical_db.max() - 1 and largest_db > vertical_db[_POLES].max() + 3
    if np.ptp(horizontal_db) <= 3:
        return bool(beam and vertical_db[_NEAR_HORIZON].min() > vertical_db.min() + 1) or bool(
            beam and abs(horizontal_db.max() - largest_db) <= 1
        )
    top, bottom = horizontal_db > horizontal_db.max() - 3, horizontal_db < horizontal_db.min() + 3
    return bool(top[0] and not bottom[0] and (beam or top.sum() < bottom.sum()))


def as_losses_db(horizontal: Cut, vertical: Cut, source: str, *, sign: int) -> tuple[Cut, Cut]:
    """The losses of cuts that should hold losses (``sign`` 1) or gains (-1), but may not."""
    if is_relative_field(horizontal, vertical):
        log.warning("%s holds relative field, not dB, and is converted to losses.", source)
        first, second = (field_to_loss_db(cut) * cut.any() for cut in (horizontal, vertical))
        return first, second
    cuts = {"HORIZONTAL": sign * horizontal, "VERTICAL": sign * vertical}
    held = "gains, not losses" if sign > 0 else "losses, not gains"
    across, down = cuts.values()
    # A converter may have turned only one of the cuts.
    poles_db = down[_POLES] - down.min()
    has_beam = down[_NEAR_HORIZON].min() < down.min() + 1 and poles_db.min() > 10
    has_null = down[_NEAR_HORIZON].max() > down.max() - 1 > down.min() + 10
    if _is_inside_out(across, down):
        log.warning("%s would be weakest in front, so it is read as %s.", source, held)
        return -across, down if has_beam and not has_null else -down
    if has_null and poles_db.max() < 3 and (sign < 0 or down.max() > 0):
        log.warning("%s: the VERTICAL cut is weakest in front, so it is read as %s.", source, held)
        cuts["VERTICAL"] = down.max() - down
    for name, cut in cuts.items() if sign > 0 else ():
        if cut.max() <= 0 and cut.min() < 0:
            log.warning("%s: the %s cut is negative, so it is read as gains.", source, name)
            cuts[name] = -cut
        elif cut.min() < -1:
            raise InputError(
                f"{source}: the {name} cut mixes signs. It must be losses below the peak"
            )
    return cuts["HORIZONTAL"], cuts["VERTICAL"]


def below_peak(
    horizontal_db: Cut, vertical_db: Cut, source: str
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Both cuts as they are stored, with a warning if the beam is not where one expects it."""
    horizontal_db, vertical_db = (cut - cut.min() for cut in (horizontal_db, vertical_db))
    if horizontal_db[0] > 10 and horizontal_db[180] < 3:
        raise InputError(
            f"{source} points backwards: it is {horizontal_db[0]:.0f} dB weaker in front than at"
            " its peak behind. The angle 0 must be the boresight"
        )
    if horizontal_db[0] > 10:
        log.warning(
            "%s is %.0f dB weaker at boresight than at its peak, %d° clockwise. Is it turned?",
            *(source, horizontal_db[0], horizontal_db.argmin()),
        )
    elif vertical_db[np.r_[0:91, 358:360]].min() > 3 > vertical_db[270:].min():
        log.warning("%s: the beam points above the horizon. Do its angles count upwards?", source)
    first, second = (np.minimum(cut, MAX_LOSS_DB).round(4) for cut in (horizontal_db, vertical_db))
    return tuple(first.tolist()), tuple(second.tolist())
