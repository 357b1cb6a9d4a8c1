"""What all tables of a scenario share: forgiving spelling, and strict meaning."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from quietcell.inputs.coordinates import require_lon_lat
from quietcell.inputs.text import quoted

MAX_NAME_LETTERS = 200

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
            if field and isinstance(value, bool) and field.annotation is not bool:
                raise ValueError(f"{name} cannot be true or false")
            tidy[name] = value
        return tidy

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
