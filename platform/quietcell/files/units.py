"""Units as headers and cells spell them, and conversion between those of one dimension."""

import math
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: The gain of a half-wave dipole, which dBd and ERP refer to.
DIPOLE_GAIN_DBI = 2.15


@dataclass(frozen=True)
class Unit:
    symbol: str
    dimension: str
    #: One of it in the dimension's first unit; for a level in decibels, its zero.
    size: float
    decibels: bool = False


_SPELLINGS = (
    (Unit("m", "length", 1), "meter meters metre metres metern metri metros meter м 米"),
    (Unit("ft", "length", 0.3048), "feet foot pieds pies fuss ' ′"),
    (Unit("inch", "length", 0.0254), "inches"),
    (Unit("cm", "length", 0.01), ""),
    (Unit("dm", "length", 0.1), ""),
    (Unit("mm", "length", 0.001), ""),
    (Unit("km", "length", 1000), "км"),
    (Unit("yd", "length", 0.9144), "yard yards"),
    (Unit("MHz", "frequency", 1), "megahertz мгц"),
    (Unit("GHz", "frequency", 1e3), "gigahertz ггц"),
    (Unit("kHz", "frequency", 1e-3), "kilohertz кгц"),
    (Unit("Hz", "frequency", 1e-6), "hertz гц"),
    # Headers in capitals write milliwatts as MW, and no site radiates megawatts.
    (Unit("mW", "power", 1), "milliwatt milliwatts мвт"),
    (Unit("µW", "power", 1e-3), "uw microwatt microwatts"),
    (Unit("W", "power", 1e3), "watt watts vatios вт"),
    (Unit("kW", "power", 1e6), "kilowatt kilowatts квт"),
    (Unit("dBm", "power", 1, decibels=True), "dbmw дбм"),
    (Unit("dBW", "power", 1e3, decibels=True), "дбвт"),
    (Unit("dBk", "power", 1e6, decibels=True), "dbkw"),
    (Unit("dBi", "gain", 1, decibels=True), "дби"),
    (Unit("dBd", "gain", 10 ** (DIPOLE_GAIN_DBI / 10), decibels=True), ""),
    (Unit("dB", "ratio", 1, decibels=True), "дб"),
    (Unit("°", "angle", 1), "º ˚ deg degree degrees degres grad grados gradi graus graden град"),
    (Unit("rad", "angle", 180 / math.pi), "radian radians"),
    (Unit("gon", "angle", 0.9), ""),
    (Unit("%", "share", 1), "percent"),
    (Unit("ASU", "phone's scale", 1), ""),
    (Unit("dBµV/m", "field", 1, decibels=True), "dbuv/m dbuv dbµv"),
)


def folded(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").replace("˚", "°").casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_UNITS = {
    folded(word): unit for unit, others in _SPELLINGS for word in (unit.symbol, *others.split())
}


def unit_named(text: str) -> Unit | None:
    return _UNITS.get(folded(text.strip(" ()[]{}.")))


def is_convertible(symbol: str, target: str) -> bool:
    """Whether values in one unit can be given in another. A plain dB is any level's own unit."""
    given, wanted = unit_named(symbol), unit_named(target)
    if given is None or wanted is None:
        return folded(symbol) == folded(target)
    return given.dimension == wanted.dimension or (given.symbol == "dB" and wanted.decibels)


def converted(values: NDArray[np.float64], symbol: str, target: str) -> NDArray[np.float64]:
    """The values in the unit ``target``. No power at all is minus infinity in decibels."""
    given, wanted = unit_named(symbol), unit_named(target)
    if given is None or wanted is None or given is wanted or given.symbol == "dB":
        return values
    ratio = given.size / wanted.size
    with np.errstate(all="ignore"):
        if wanted.decibels:
            levels = values if given.decibels else 10 * np.log10(np.maximum(values, 0))
            return np.asarray(levels + round(10 * math.log10(ratio), 12))
        return np.asarray((10 ** (values / 10) if given.decibels else values) * ratio)
