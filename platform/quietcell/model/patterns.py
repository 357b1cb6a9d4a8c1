"""An antenna element as it is stored, and as the tracer takes it."""

from dataclasses import dataclass
from functools import lru_cache

from quietcell.files.messages import quoted
from quietcell.files.units import DIPOLE_GAIN_DBI as DIPOLE_GAIN_DBI
from quietcell_analytics.patterns import directivity_dbi, sphere_loss_db
from quietcell_tracer.antennas import ELEMENTS, Pattern
from quietcell_tracer.errors import InputError

MAX_LOSS_DB = 400.0


@dataclass(frozen=True)
class PatternCuts:
    """What a pattern file holds, as plain numbers that can be stored with a scenario.

    Each cut is the loss below its peak at every degree. The horizontal one runs clockwise from
    boresight. The vertical one starts at the horizon in front: 90 is down, 180 behind, 270 up.
    """

    name: str
    horizontal_loss_db: tuple[float, ...]
    vertical_loss_db: tuple[float, ...]
    #: None where the file gives none; the pattern's directivity then stands in.
    peak_gain_dbi: float | None = None

    def __post_init__(self) -> None:
        for cut in (self.horizontal_loss_db, self.vertical_loss_db):
            if len(cut) != 360 or not all(0 <= loss <= MAX_LOSS_DB for loss in cut):
                raise InputError(
                    f"each cut of the pattern {quoted(self.name)} needs 360 losses"
                    f" from 0 to {MAX_LOSS_DB:g} dB"
                )
        if self.peak_gain_dbi is not None and not -50 <= self.peak_gain_dbi <= 80:
            raise InputError(f"the gain of {quoted(self.name)} must be between -50 and 80 dBi")


#: An antenna element in the form that is stored: a built-in one's name, or a file's cuts.
Element = str | PatternCuts


def unknown_element(name: str) -> str:
    return f"unknown antenna {quoted(name)}: choose from {', '.join(ELEMENTS)}"


def whole_antenna_warning(element: Element, *, rows: int, columns: int) -> str | None:
    """A sentence if a file that describes a whole antenna is the element of an array.

    One radiator of a panel has under 10 dBi, and a beam that is over 40° high.
    """
    if isinstance(element, str) or rows * columns == 1:
        return None
    beam_deg = sum(loss_db <= 3 for loss_db in element.vertical_loss_db)
    if beam_deg > 40 and (element.peak_gain_dbi or 0) < 10:
        return None
    return (
        f"The pattern {quoted(element.name)} is that of a whole antenna, but it is the element of"
        f" an array of {rows} × {columns}. Set rows = 1 and columns = 1, unless you mean a"
        f" beamforming array of {rows * columns} such antennas."
    )


@lru_cache(maxsize=64)
def to_pattern(element: Element) -> Pattern:
    """The element's gain in every direction, as the tracer takes it."""
    if isinstance(element, str):
        if (name := element.strip().lower()) not in ELEMENTS:
            raise InputError(unknown_element(element))
        return ELEMENTS[name]()
    relative_db = -sphere_loss_db(element.horizontal_loss_db, element.vertical_loss_db)
    gain_dbi = element.peak_gain_dbi
    return Pattern(
        element.name, directivity_dbi(relative_db) if gain_dbi is None else gain_dbi, relative_db
    )
