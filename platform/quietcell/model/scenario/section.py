"""What all tables of a scenario share: forgiving spelling, and strict meaning."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from quietcell.files.messages import quoted
from quietcell.model.coordinates import require_lon_lat

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

MAX_NAME_LETTERS = 200

Preset = Literal["paper", "planning"]

#: One value, or the lowest and the highest that the search may choose.
Span = float | tuple[float, float]


class Section(BaseModel):
    """One table of a scenario."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        """Letter case does not matter in keys and choices, nor ``-`` for ``_`` in keys."""
        if not isinstance(given, Mapping):
            return given
        tidy = {}
        for key, value in given.items():
            name = str(key).strip().lower().replace("-", "_")
            if name in tidy:
                raise ValueError(f"{name} is given twice")
            field = cls.model_fields.get(name)
            if field and isinstance(value, str) and get_origin(field.annotation) is Literal:
                value = value.strip().lower()
            if field and isinstance(value, bool) and field.annotation not in (bool, bool | None):
                raise ValueError(f"{name} cannot be true or false")
            tidy[name] = value
        return tidy

    @classmethod
    def preset_defaults(cls, preset: Preset) -> dict[str, Any]:
        """The keys to which a preset gives a default of its own."""
        return {
            key: note.planning
            for key, field in cls.model_fields.items()
            for note in field.metadata
            if preset == "planning" and isinstance(note, _Notes) and note.planning is not None
        }

    def pick(self, *names: str) -> dict[str, Any]:
        """Some of the values, as keyword arguments."""
        return {name: getattr(self, name) for name in names}


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def span(low: float, high: float) -> BeforeValidator:
    """The check of a ``Span`` that lies within ``low`` to ``high``."""

    def check(given: Any) -> Any:
        if given is None:
            return None
        ends = given if isinstance(given, list | tuple) else (given, given)
        if len(ends) != 2 or not all(map(_is_number, ends)):
            raise ValueError("must be a number without quotes, or a range such as [20, 30]")
        if not all(low <= end <= high for end in ends):
            raise ValueError(f"must be between {low:g} and {high:g}, not {given}")
        if ends[0] > ends[1]:
            raise ValueError(f"must run from low to high, not {list(ends)}")
        return float(ends[0]) if ends[0] == ends[1] else tuple(map(float, ends))

    return BeforeValidator(check)


def ends(value: Span) -> tuple[float, float]:
    return value if isinstance(value, tuple) else (value, value)


def pair(form: str) -> BeforeValidator:
    """The check of two numbers whose meaning is ``form``."""

    def check(given: Any) -> Any:
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise ValueError(f"must be two numbers with decimal points, {form}")
        if not all(_is_number(value) and abs(value) < math.inf for value in given):
            raise ValueError(f"must be two finite numbers without quotes, {form}")
        return given

    return BeforeValidator(check)


def _on_earth(position: tuple[float, float]) -> tuple[float, float]:
    require_lon_lat(*position, what="the position")
    return position


def check_name(name: str) -> str:
    """A name of a city, a scenario or the like, as it is stored."""
    # A no-break space comes with text from a web page, and nobody could type the name again.
    name = unicodedata.normalize("NFC", name.strip()).replace("\xa0", " ")
    if not 0 < len(name) <= MAX_NAME_LETTERS:
        raise ValueError(f"a name has 1 to {MAX_NAME_LETTERS} letters")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise ValueError(f"the name {quoted(name)} holds a control code")
    return name


LonLat = Annotated[tuple[float, float], pair("[lon, lat]"), AfterValidator(_on_earth)]
Name = Annotated[str, AfterValidator(check_name)]

_Settings = TypeVar("_Settings", bound="DataclassInstance")


@dataclass(frozen=True)
class _Notes:
    """What a key's declaration says beyond pydantic's own."""

    planning: Any
    #: The stage's settings class, and its field, that the key is handed to.
    feeds: tuple[type, str] | None = None


def setting(default: Any, description: str, *, planning: Any = None, **bounds: Any) -> Any:
    """Declare a key. ``default`` is the preset paper's, and planning's unless that is given."""
    field = Field(default, description=description, **bounds)
    field.metadata.append(_Notes(planning))
    return field


def setting_of(
    kind: "type[DataclassInstance]",
    name: str,
    description: str,
    *,
    planning: Any = None,
    **bounds: Any,
) -> Any:
    """Declare a key that ``configure`` hands to a field of ``kind``.

    It has that field's default and bounds. ``bounds`` narrow what a scenario may ask for.
    """
    fed = next(each for each in fields(kind) if each.name == name)
    field = Field(fed.default, description=description, **{**fed.metadata, **bounds})
    field.metadata.append(_Notes(planning, (kind, name)))
    return field


def configure(kind: type[_Settings], section: Section, **more: Any) -> _Settings:
    """A stage's settings, from the keys of a table that were declared as ``setting_of`` it."""
    values = {
        note.feeds[1]: getattr(section, key)
        for key, field in type(section).model_fields.items()
        for note in field.metadata
        if isinstance(note, _Notes) and note.feeds and note.feeds[0] is kind
    } | more
    namesakes = {field.name for field in fields(kind)} & set(type(section).model_fields)
    if dropped := namesakes - set(values):
        raise TypeError(f"declare {', '.join(sorted(dropped))} as setting_of({kind.__name__}, ...)")
    return kind(**values)
