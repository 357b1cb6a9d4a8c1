"""Legal limits on the exposure of the public, as data."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, asdict, dataclass, fields, replace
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

#: Rooms where people stay; balconies and roof terraces; closed courtyards; the grounds of schools
#: and hospitals, and playgrounds; roofs that are only visited; any other open ground.
INDOORS, TERRACE, COURTYARD, GROUNDS, ROOF, STREET = PLACE_KINDS = (
    "indoors", "terrace", "courtyard", "grounds", "roof", "street",
)  # fmt: skip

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
    #: In m/√W: times the root of its ERP, the perimeter of an installation on this band alone.
    perimeter_factor: float | None = None

    def __post_init__(self) -> None:
        if (self.e_v_per_m is None) == (self.w_per_m2 is None):
            raise InputError("a band needs either e_v_per_m or w_per_m2")
        for name in ("to_mhz", "e_v_per_m", "w_per_m2", "reference_mhz", "perimeter_factor"):
            if (value := getattr(self, name)) is not None:
                require_range(name, value, 1e-9, 1e9)
        require_range("exponent", self.exponent, -4, 4)

    def limit_v_per_m(self, frequency_mhz: float) -> float:
        scale = math.pow(frequency_mhz / self.reference_mhz, self.exponent)
        if self.w_per_m2 is not None:
            return math.sqrt(self.w_per_m2 * scale * FREE_SPACE_IMPEDANCE_OHM)
        return (self.e_v_per_m or 0.0) * scale


@dataclass(frozen=True, kw_only=True)
class Reduction:
    """The least power factor that a rule grants an adaptive antenna of some size."""

    from_sub_arrays: float
    least_factor: float

    def __post_init__(self) -> None:
        require_range("from_sub_arrays", self.from_sub_arrays, 1, 1e6)
        require_range("least_factor", self.least_factor, 1e-3, 1)


@dataclass(frozen=True, kw_only=True)
class Wall:
    """The attenuation that a rule grants behind one kind of wall."""

    material: str
    attenuation_db: float

    def __post_init__(self) -> None:
        require_range("attenuation_db", self.attenuation_db, 0, 60)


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
    #: Which of ``PLACE_KINDS`` it covers. If none is named, ``only_where_people_stay`` decides.
    places: tuple[str, ...] = ()
    #: A second limit that holds beside this one, such as that for places of short stay.
    ordinary: "Rule | None" = None
    #: The levels for workers.
    worker_bands: tuple[Band, ...] = ()
    #: Whether an adaptive antenna may be judged at its time-averaged power without being asked.
    reduces_beams: bool = True
    #: If any is given, no antenna gets a lower factor, and one that is too small gets none.
    reductions: tuple[Reduction, ...] = ()
    #: What is granted indoors behind a wall with windows, and behind walls of a known make.
    attenuation_db: float = 0.0
    walls: tuple[Wall, ...] = ()
    #: On the field strength, in the compliance distance. 1.6 is that of OET Bulletin 65 and Ofcom.
    ground_reflection_factor: float = 1.6
    #: Takes the place of the bands' ``perimeter_factor`` for an installation on several of them.
    mixed_perimeter_factor: float | None = None
    #: Times the root of the ERP in W, over the limit: how far away residents may object, in m.
    objection_factor: float | None = None
    #: How far around an installation the authority looks.
    survey_radius_m: float | None = None
    #: A field above this is lawful, but has to be looked into.
    atypical_v_per_m: float | None = None
    #: From this share of the limit's field, a calculated place is measured once the site sends.
    measured_from_share: float | None = None

    def __post_init__(self) -> None:
        for bands in (self.bands, self.worker_bands or self.bands):
            ends = [band.to_mhz or math.inf for band in bands]
            if not ends or any(later <= earlier for earlier, later in pairwise(ends)):
                raise InputError(
                    "a rule needs bands with rising to_mhz; only the last may have none"
                )
        for field in fields(self):
            if field.type == float | None and (value := getattr(self, field.name)) is not None:
                require_range(field.name, value, 1e-9, 1e9)
        require_range("attenuation_db", self.attenuation_db, 0, 60)
        require_range("ground_reflection_factor", self.ground_reflection_factor, 1, 2)
        if unknown := [kind for kind in self.places if kind not in PLACE_KINDS]:
            raise InputError(f"places has no {unknown[0]!r}: use {', '.join(PLACE_KINDS)}")
        if self.ordinary and self.ordinary.ordinary:
            raise InputError("an ordinary limit cannot have an ordinary limit of its own")

    @property
    def scope(self) -> str:
        """What counts, and where, in words."""
        sources = "all sources" if self.counts_other_sources else "one installation"
        places = "wherever the public can be" if self.covers(STREET) else "where people stay"
        if self.places and not self.covers(STREET):
            places += f" ({', '.join(self.places)})"
        return f"{sources}, {places}"

    @property
    def limits(self) -> tuple["Rule", ...]:
        """This limit, and the ordinary one if it has one. Each has to be kept where it holds."""
        return (self, self.ordinary) if self.ordinary else (self,)

    @property
    def public(self) -> "Rule":
        """The limit at places of short stay, which bounds the public's exclusion zone."""
        return self.ordinary or self

    @property
    def workers(self) -> "Rule | None":
        """The limit for workers, if the rule has one."""
        for limit in self.limits:
            if limit.worker_bands:
                return Rule(
                    name=f"{self.name}-workers",
                    title=f"{limit.title}, workers",
                    source=limit.source,
                    bands=limit.worker_bands,
                    ground_reflection_factor=self.ground_reflection_factor,
                )
        return None

    def covers(self, place: str) -> bool:
        """Whether this limit, leaving aside its ordinary one, holds at one of ``PLACE_KINDS``."""
        stays = (INDOORS, GROUNDS) if self.only_where_people_stay else PLACE_KINDS
        return place in (self.places or stays)

    def limits_at(self, place: str) -> tuple["Rule", ...]:
        """The limits that hold at one of ``PLACE_KINDS``."""
        return tuple(limit for limit in self.limits if limit.covers(place))

    def power_factor(
        self, *, sub_arrays: int = 1, beam_factor: float = 1.0, stated: float | None = None
    ) -> float:
        """The share of an antenna's greatest power at which it is held against the limit.

        An antenna of one sub-array is fixed: it has no beams to share its power among, so the
        ``beam_factor`` is not for it. A factor ``stated`` for the limit check is taken for any
        antenna. Neither goes below what the rule grants.
        """
        if stated is None:
            stated = beam_factor if sub_arrays > 1 and self.reduces_beams else 1.0
        granted = [r.least_factor for r in self.reductions if sub_arrays >= r.from_sub_arrays]
        return max(stated, min(granted, default=1.0)) if self.reductions else stated

    def wall_attenuation_db(self, material: str | None = None) -> float:
        """What the rule grants behind a wall: for one that it does not list, that of a window."""
        known = {wall.material: wall.attenuation_db for wall in self.walls}
        return known.get(material or "", self.attenuation_db)

    def installation_v_per_m(self, frequencies_mhz: Iterable[float]) -> float:
        """The limit for sources on these frequencies together; the lowest, where each has one."""
        frequencies_mhz = list(frequencies_mhz)
        if self.mixed_e_v_per_m and self._mixes(frequencies_mhz):
            return self.mixed_e_v_per_m
        return min(map(self.e_v_per_m, frequencies_mhz))

    def perimeter_m(self, *, erp_w: float, frequencies_mhz: Iterable[float]) -> float | None:
        """Within what distance other antennas belong to an installation; None without such a rule.

        ``erp_w`` is the greatest sum that it sends into any sector of 90°.
        """
        frequencies_mhz = list(frequencies_mhz)
        factor = max(self._band(mhz).perimeter_factor or 0.0 for mhz in frequencies_mhz)
        if self.mixed_perimeter_factor and self._mixes(frequencies_mhz):
            factor = self.mixed_perimeter_factor
        return factor * math.sqrt(erp_w) if factor else None

    def objection_distance_m(
        self, *, erp_w: float, frequencies_mhz: Iterable[float]
    ) -> float | None:
        """Within what distance residents may object; None without such a rule."""
        if self.objection_factor is None:
            return None
        return self.objection_factor / self.installation_v_per_m(frequencies_mhz) * math.sqrt(erp_w)

    def e_v_per_m(self, frequency_mhz: float) -> float:
        """The limit on the field strength of one frequency."""
        return self._band(frequency_mhz).limit_v_per_m(frequency_mhz)

    def ratio(self, e_squared: Values, frequency_mhz: float) -> Values:
        """The share of the limit in power density: S/S_limit, which is E²/E_limit²."""
        return e_squared / self.e_v_per_m(frequency_mhz) ** 2

    def total_ratio(self, sources: Iterable[tuple[float, Values]]) -> Values:
        """The sum of the ratios of one or more (frequency in MHz, E²). It complies up to 1."""
        sources = list(sources)
        if self.mixed_e_v_per_m and self._mixes(mhz for mhz, _ in sources):
            ratios = [e_squared / self.mixed_e_v_per_m**2 for _, e_squared in sources]
        else:
            ratios = [self.ratio(e_squared, mhz) for mhz, e_squared in sources]
        return sum(ratios[1:], ratios[0])

    def compliance_distance_m(self, *, eirp_w: float, frequency_mhz: float) -> float:
        """From how far the peak of the beam meets the limit, by the far-field formula."""
        return math.sqrt(30 * eirp_w) / self.e_v_per_m(frequency_mhz)

    def safety_distance_m(self, *, eirp_w: float, frequency_mhz: float) -> float:
        """The compliance distance with the ground's reflection, as Ofcom and the FCC give it."""
        free_space_m = self.compliance_distance_m(eirp_w=eirp_w, frequency_mhz=frequency_mhz)
        return self.ground_reflection_factor * free_space_m

    def to_dict(self) -> dict[str, Any]:
        """Plain values that ``from_dict`` reads."""
        values = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}
        return values | {"ordinary": self.ordinary and self.ordinary.to_dict()}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Rule":
        """A rule from a file's or a database's table. Refuses unknown keys and wrong types.

        ``based_on`` names a built-in rule that gives the keys left out, and ``ordinary`` is a
        built-in rule's name or a table.
        """
        if isinstance(values, Mapping) and "based_on" in values:
            own = {key: value for key, value in values.items() if key != "based_on"}
            base = _built_in("based_on", values["based_on"])
            values = base.to_dict() | {"source": f"adapted from {base.source}"} | own
        values = _checked(cls, values)
        for key, kind in _LISTS.items():
            values[key] = tuple(kind(**_checked(kind, item)) for item in values.get(key, ()))
        values["places"], ordinary = tuple(values.get("places", ())), values.pop("ordinary", None)
        rule = cls(**values)
        if ordinary is None:
            return rule
        if isinstance(ordinary, str):
            return replace(rule, ordinary=_built_in("ordinary", ordinary))
        names = {"name": f"{rule.name}-ordinary", "title": f"{rule.title}, ordinary limit"}
        return replace(rule, ordinary=cls.from_dict(names | {"source": rule.source} | ordinary))

    def _mixes(self, frequencies_mhz: Iterable[float]) -> bool:
        return len({self._band(mhz) for mhz in frequencies_mhz}) > 1

    def _band(self, frequency_mhz: float) -> Band:
        for band in self.bands:
            if frequency_mhz <= (band.to_mhz or math.inf):
                return band
        raise InputError(f"the rule '{self.name}' has no limit for {frequency_mhz:g} MHz")


_LISTS = {"bands": Band, "worker_bands": Band, "reductions": Reduction, "walls": Wall}


def _built_in(key: str, name: object) -> Rule:
    if not isinstance(name, str) or name.strip().lower() not in RULES:
        raise InputError(f"{key} must be one of {', '.join(RULES)}, not {name!r}")
    return RULES[name.strip().lower()]


def _checked(kind: type, table: object) -> dict[str, Any]:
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
    if annotation == "Rule | None":
        return (str, dict), "a rule's name or a table"
    return (list, tuple), "a list"


RULES: dict[str, Rule] = {}
# One by one, as a rule may name an earlier one.
for _name, _table in tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")).items():
    RULES[_name] = Rule.from_dict({"name": _name, **_table})
#: The paper's.
DEFAULT_RULE = "icnirp-1998"
