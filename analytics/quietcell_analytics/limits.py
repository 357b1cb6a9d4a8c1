"""Legal limits on the exposure of the public, as data."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.checks import require_range
from quietcell_tracer import InputError

#: 120π, as in E = sqrt(30·EIRP)/d.
FREE_SPACE_IMPEDANCE_OHM = 120 * math.pi
DISCLAIMER = "This is a planning estimate from a model, not a certificate of compliance."

Values = TypeVar("Values", float, NDArray[np.float64])


@dataclass(frozen=True, kw_only=True)
class Band:
    """A limit of ``e_v_per_m`` (or ``w_per_m2``) × (f / ``reference_mhz``) ^ ``exponent``."""

    #: The band includes this frequency, and starts where the one before ends. None has no end.
    to_mhz: float | None = None
    e_v_per_m: float | None = None
    w_per_m2: float | None = None
    reference_mhz: float = 1.0
    exponent: float = 0.0

    def __post_init__(self) -> None:
        if (self.e_v_per_m is None) == (self.w_per_m2 is None):
            raise InputError("a band needs either e_v_per_m or w_per_m2")
        for name in ("to_mhz", "e_v_per_m", "w_per_m2", "reference_mhz"):
            if (value := getattr(self, name)) is not None:
                require_range(name, value, 1e-9, 1e9)
        require_range("exponent", self.exponent, -4, 4)

    def limit_v_per_m(self, frequency_mhz: float) -> float:
        scale = math.pow(frequency_mhz / self.reference_mhz, self.exponent)
        if self.w_per_m2 is not None:
            return math.sqrt(self.w_per_m2 * scale * FREE_SPACE_IMPEDANCE_OHM)
        return (self.e_v_per_m or 0.0) * scale


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A limit for each frequency, with where it comes from and what it applies to."""

    name: str
    title: str
    source: str
    bands: tuple[Band, ...]
    #: None where the rule names no time.
    averaging_min: float | None = None
    #: False if only the planned installation counts.
    counts_other_sources: bool = True
    #: True if it holds in homes, schools and workplaces, but not in the street.
    only_where_people_stay: bool = False
    #: Takes the bands' place for sources whose frequencies lie in more than one of them.
    mixed_e_v_per_m: float | None = None

    def __post_init__(self) -> None:
        ends = [band.to_mhz or math.inf for band in self.bands]
        if not ends or any(later <= earlier for earlier, later in pairwise(ends)):
            raise InputError("a rule needs bands with rising to_mhz; only the last may have none")
        for name in ("averaging_min", "mixed_e_v_per_m"):
            if (value := getattr(self, name)) is not None:
                require_range(name, value, 1e-9, 1e9)

    @property
    def scope(self) -> str:
        """What counts, and where, in words."""
        sources = "all sources" if self.counts_other_sources else "one installation"
        places = (
            "where people stay" if self.only_where_people_stay else "wherever the public can be"
        )
        return f"{sources}, {places}"

    def e_v_per_m(self, frequency_mhz: float) -> float:
        """The limit on the field strength of one frequency."""
        return self._band(frequency_mhz).limit_v_per_m(frequency_mhz)

    def ratio(self, e_squared: Values, frequency_mhz: float) -> Values:
        """The share of the limit in power density: S/S_limit, which is E²/E_limit²."""
        return e_squared / self.e_v_per_m(frequency_mhz) ** 2

    def total_ratio(self, sources: Iterable[tuple[float, Values]]) -> Values:
        """The sum of the ratios of one or more (frequency in MHz, E²). It complies up to 1."""
        sources = list(sources)
        if self.mixed_e_v_per_m and len({self._band(mhz) for mhz, _ in sources}) > 1:
            ratios = [e_squared / self.mixed_e_v_per_m**2 for _, e_squared in sources]
        else:
            ratios = [self.ratio(e_squared, mhz) for mhz, e_squared in sources]
        return sum(ratios[1:], ratios[0])

    def compliance_distance_m(self, *, eirp_w: float, frequency_mhz: float) -> float:
        """From how far the peak of the beam meets the limit, by the far-field formula."""
        return math.sqrt(30 * eirp_w) / self.e_v_per_m(frequency_mhz)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that ``from_dict`` reads."""
        return {**asdict(self), "bands": [asdict(band) for band in self.bands]}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Rule":
        """A rule from a file's or a database's table. Refuses unknown keys and wrong types."""
        values = _checked(cls, values)
        bands = tuple(Band(**_checked(Band, band)) for band in values["bands"])
        return cls(**{**values, "bands": bands})

    def _band(self, frequency_mhz: float) -> Band:
        for band in self.bands:
            if frequency_mhz <= (band.to_mhz or math.inf):
                return band
        raise InputError(f"the rule '{self.name}' has no limit for {frequency_mhz:g} MHz")


def _checked(kind: type[Rule] | type[Band], table: object) -> dict[str, Any]:
    noun = kind.__name__.lower()
    if not isinstance(table, Mapping):
        raise InputError(f"a {noun} is a table of keys and values, not {table!r}")
    known = {field.name: field for field in fields(kind)}
    values = {key: value for key, value in table.items() if value is not None}
    for key, value in values.items():
        if key not in known:
            guesses = get_close_matches(key, known, 1) or known
            raise InputError(f"a {noun} has no key '{key}': use {' or '.join(guesses)}")
        types, words = _expected(known[key].type)
        if type(value) not in types:
            raise InputError(f"{key} must be {words}, not {value!r}")
    if missing := [key for key in known if known[key].default is MISSING and key not in values]:
        raise InputError(f"a {noun} needs {' and '.join(missing)}")
    return values


def _expected(annotation: object) -> tuple[tuple[type, ...], str]:
    if annotation is str:
        return (str,), "text in quotes"
    if annotation is bool:
        return (bool,), "true or false"
    if annotation in (float, float | None):
        return (int, float), "a number"
    return (list, tuple), "a list"


def _bundled_rules() -> dict[str, Rule]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: Rule.from_dict({"name": name, **table}) for name, table in tables.items()}


RULES = _bundled_rules()
#: The paper's.
DEFAULT_RULE = "icnirp-1998"
