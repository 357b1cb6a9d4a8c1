"""The quantities that a reader asks for, and which of a file's headers may name each."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from quietcell.files.messages import quoted
from quietcell.files.units import folded, is_convertible, unit_named
from quietcell_tracer.errors import InputError

#: How well a header names a column, best first.
EXACT, PADDED, LOOSE, VAGUE, UNNAMED = range(5)
#: One of those, and then the name's place in the column's list.
Rank = tuple[int, int]

_WORD = re.compile(r"[^\W\d_]+|\d+|[°%]")
_CAMEL_HUMP = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{3})|(?<=[A-Z][a-z])(?=[A-Z][a-z])"
)
_UNIT_AT_END = re.compile(
    r"(?i)((?<=[a-z]{3})([kmg]hz|db[mwid]|deg|feet)|(?<=height)(m|ft)|(?-i:(?<=[A-Z])ft)"
    r"|((?<=rp)|(?<=power)|(?<=pwr)|(?<=output)|(?<=leistung))([km]?w|watts?))$"
)
#: As ``kilo watts`` or ``mWatt``, which must not be parted into two words.
_PREFIXED_WATT = re.compile(r"(?i:(milli|kilo)[ _-]?watts?)|(?<![a-z])([mk])Watts?")
#: As ``a.s.l.`` or ``ü. M.``
_DOTTED = re.compile(r"(?i)\b(?:ü\. ?[mg]|[a-z](?:\.[a-z]){2,})\b")
#: Words that change nothing about the name that they stand with.
_PADDING = frozenset(
    re.findall(
        r"\w+",
        "in en of the de du d l la del der value gps gnss wgs 84 etrs 89 nad 83 dd dms dec decimal"
        " utm 32 33 us"
        " serving serv cell pcell all tx measured avg average lte nr gsm umts 4 5 g",
    )
)
#: Such words, where a header is written without spaces.
_GLUED = re.compile(r"^(serving(cell)?|gps|gnss|lte|nr|dl|ue|phone|device|current|position)+")
#: The number of a sector or a band that has columns of its own.
_NUMBERING = re.compile(r"[1-9]|sect(or|eur)|sektor|s")
#: A longer cell is a sentence, not a name with words round it.
_MAX_WORDS = 9


@dataclass(frozen=True)
class Column:
    """A quantity to look for. Names match whatever their case, accents, punctuation and unit."""

    name: str
    #: Its names in files, best first. Without any, ``name``.
    headers: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = True
    #: That of the values that are returned. Any other in a header or a cell is converted.
    unit: str = ""
    #: Keys of the headers that the user has given to other columns.
    taken: frozenset[str] = frozenset()
    #: Its plausible range, in ``unit``.
    within: tuple[float, float] | None = None
    #: Names that may also mean something else, and so yield to any of ``headers``.
    vague: tuple[str, ...] = ()
    #: Vague names that count only where the header states a unit that fits.
    with_unit: tuple[str, ...] = ()
    #: Whether other words may stand round one of ``headers``, unless one is in ``unlike``.
    loose: bool = False
    unlike: tuple[str, ...] = ()
    #: Whether, as a last resort, any header that states ``unit`` will do.
    by_unit: bool = False
    #: The unit of numbers that state none: ``unit`` if empty, and never assumed if None.
    bare_unit: str | None = ""
    #: Units of which one is taken for bare numbers, if it alone makes them plausible.
    other_bare_units: tuple[str, ...] = ()
    #: Words that may follow a number beside its unit.
    labels: tuple[str, ...] = ()
    #: For a longitude ``EW`` and for a latitude ``NS``: cells may then have minutes and seconds.
    hemispheres: str = ""
    #: Whether a cell may hold several values.
    lists: bool = False
    #: For text: whether a cell is what is looked for.
    accepts: Callable[[str], bool] | None = None
    #: Whether some different cells show a column of an unknown name to be this one.
    reveals: Callable[[Collection[str]], bool] | None = None
    #: The columns next to one of which such a column must stand.
    beside: tuple[str, ...] = ()
    #: Whether the user has named its header.
    chosen: bool = False

    @property
    def stem(self) -> str:
        """Its name without the unit."""
        stem, _, ending = self.name.rpartition("_")
        return stem if stem and unit_named(ending) else self.name

    @cached_property
    def ranks(self) -> dict[str, Rank]:
        """By the key of each of its names."""
        ranks: dict[str, Rank] = {}
        own = () if self.vague else (self.name,)
        for tier, names in ((VAGUE, self.vague), (EXACT, self.headers or own)):
            for place, name in reversed(list(enumerate(names))):
                header = parse_header(name)
                ranks[header.key] = (tier, place)
                # A name may end in the column's own unit, and a file may still use another.
                if header.unit and header.unit == self.unit and tier == EXACT:
                    ranks["".join(header.words)] = (tier, place)
        return ranks


@dataclass(frozen=True)
class Header:
    """A cell that may be a column's name."""

    key: str
    #: All its words but the unit.
    words: tuple[str, ...]
    unit: str

    @cached_property
    def runs(self) -> list[str]:
        """Each stretch of its words, joined."""
        return ["".join(self.words[a:b]) for b in range(len(self.words) + 1) for a in range(b)]


def header_key(header: str) -> str:
    """What is left of a column's name when case, spaces and punctuation do not count."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header[:200]).casefold()))


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    text = text[:200].strip()
    if re.match(r"(?i)lat|lon", text):
        text = re.sub(r"['′](?=\W*$)", " min", re.sub(r"(\"|″|'')(?=\W*$)", " sec", text))
    text = re.sub(r"(?i)[(\[]in[)\]]", "(inch)", re.sub(r"[(\[]['′][)\]]", "(ft)", text))
    text = _PREFIXED_WATT.sub(lambda match: f" {(match[1] or match[2])[0]}w ".lower(), text).strip()
    text = re.sub(r"(?i)(?<![a-z])(e ?/ ?w|w ?/ ?e)(?![a-z])", lambda m: m[1][0] + m[1][-1], text)
    text = _DOTTED.sub(lambda match: re.sub("[. ]", "", match[0]).lower(), text)
    marked = _UNIT_AT_END.sub(r" \1", text)
    words = _WORD.findall(folded(_CAMEL_HUMP.sub(" ", marked)))
    key = "".join(filter(str.isalnum, words))
    bracketed = _WORD.findall(folded(" ".join(re.findall(r"[(\[{]([^)\]}]*)", text))))
    # A single letter counts only at the end or in brackets, as the m of "m_lat" is no metre.
    inner = [word for place, word in enumerate(words[1:], 1) if _may_be_unit(words, place)]
    first = words[:1] if words[1:2] in (["erp"], ["eirp"]) and words[0] != "m" else []
    for word in (*bracketed, *reversed(inner), *first):
        if (unit := unit_named(word)) and word in words:
            words.remove(word)
            return Header(key, tuple(words), unit.symbol)
    alone = unit_named(key) if len(key) > 1 or key == "w" else None
    return Header(key, tuple(words), alone.symbol if alone else "")


def _may_be_unit(words: list[str], place: int) -> bool:
    last = place == len(words) - 1
    return last or len(words[place]) > 1 or words[place + 1] in ("erp", "eirp", "agl", "per", "pro")


def stated_unit(text: str, column: Column) -> str:
    """The unit in a header that holds this column. Any word counts if it is a unit that fits."""
    header = parse_header(text[:200])
    # Among other words, rad is seldom radians.
    units = [unit.symbol for word in header.words if word != "rad" and (unit := unit_named(word))]
    fitting = (symbol for symbol in (header.unit, *units) if is_convertible(symbol, column.unit))
    return next(fitting, header.unit) if column.unit else ""


def unnumbered(header: Header) -> str:
    """The key of the likes of ``Azimuth 2`` without its number; empty for any other header."""
    rest = [word for word in header.words if not _NUMBERING.fullmatch(word)]
    return "".join(rest) * (sum(map(str.isdigit, header.words)) == 1 and rest != list(header.words))


def rank_of(header: Header, text: str, column: Column) -> Rank | None:
    """How well the header names the column; None if it does not."""
    if column.chosen:
        if text.strip() == column.headers[0]:
            return EXACT, 0
        return (EXACT, 1) if header.key == parse_header(column.headers[0]).key != "" else None
    if not header.key or (column.taken and header_key(text) in column.taken):
        return None
    ranks, words = column.ranks, header.words
    if header.unit and not is_convertible(header.unit, column.unit):
        return ranks.get(header.key) if column.numeric or header.unit != "°" else None
    if rank := ranks.get(header.key) or ranks.get("".join(words)):
        return rank
    if len(words) > _MAX_WORDS or not set(words).isdisjoint(column.unlike):
        return None
    if column.lists and (rank := ranks.get(unnumbered(header))):
        return max(rank[0], LOOSE), rank[1]
    bare = "".join(word for word in words if word not in _PADDING)
    if rank := ranks.get(bare) or ranks.get(_GLUED.sub("", bare) * (len(bare) > 4)):
        return (PADDED, rank[1]) if rank[0] == EXACT else rank
    if header.unit and bare in column.with_unit:
        return VAGUE, len(column.vague)
    runs = header.runs if column.loose else ()
    named = (ranks[run] for run in runs if run in ranks and (len(run) > 2 or run in ("x", "y")))
    if found := [place for tier, place in named if tier == EXACT]:
        return LOOSE, min(found)
    return (VAGUE, len(column.vague)) if column.by_unit and header.unit == column.unit else None


def with_headers(columns: Sequence[Column], mapping: Mapping[str, str]) -> list[Column]:
    """The columns, with those in ``mapping`` required under the header that the user gave.

    A key may end in another unit than the column's, as ``height_ft`` does. Bare numbers are then
    in that unit.
    """
    taken = frozenset(map(header_key, mapping.values()))
    result = {column.name: replace(column, taken=taken) for column in columns}
    for key, header in mapping.items():
        stem, _, ending = key.rpartition("_")
        unit = unit_named(ending) if stem else None
        fitting = [column for column in columns if key in (column.name, column.stem)] or [
            column
            for column in columns
            if unit and column.stem == stem and is_convertible(unit.symbol, column.unit)
        ]
        if not fitting:
            raise InputError(f"unknown column {quoted(key)}: choose from {', '.join(result)}")
        column = fitting[0]
        if result[column.name].chosen:
            raise InputError(f"two columns are named for {column.stem}")
        if unit and is_convertible(unit.symbol, column.unit):
            column = replace(column, bare_unit=unit.symbol, other_bare_units=())
        result[column.name] = replace(column, headers=(header,), required=True, chosen=True)
    return list(result.values())
