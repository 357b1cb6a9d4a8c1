"""Lengths and storey counts as mappers type them."""

import re

METRES_PER_FOOT = 0.3048

_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_FEET = r"'|ft\.?|feet|foot"
_INCHES = r"\"|''|in\.?|inch(?:es)?"
_UNITS_M = {
    r"m\.?|м|米|mts?|met(?:er|re|ro)s?|metri|mètres?": 1.0,
    _FEET: METRES_PER_FOOT,
    _INCHES: METRES_PER_FOOT / 12,
    r"cm": 0.01,
    r"mm": 0.001,
    r"yd|yards?": 3 * METRES_PER_FOOT,
}
_QUOTES = str.maketrans({"′": "'", "’": "'", "´": "'", "″": '"', "”": '"', "–": "-"})
_ROUGHLY = re.compile(r"^(?:[~≈<>+]|ca\.?|c\.|approx\.?|about|circa)\s*")
_FEET_AND_INCHES = re.compile(rf"(\d+)\s*(?:{_FEET})[\s-]*({_NUMBER})\s*(?:{_INCHES})?")
_RANGE_AND_UNIT = re.compile(rf"(?:(?:{_NUMBER})\s*(?:-|to)\s*)?({_NUMBER})\s*(\D*)")
_THOUSANDS_OF_FEET = re.compile(rf"^([1-9]),(\d{{3}}\s*(?:{_FEET}))$")
_LEVEL_LIST = re.compile(r"\d+(?:\.\d+)?(?:\s*(?:[-/]|to|,\s)\s*\d+(?:\.\d+)?)+|\d+(?:,\d+){2,}")
#: No real value is longer, and the patterns above need not be quick on longer text.
_MAX_CHARACTERS = 64


def _choices(text: str) -> list[str]:
    if len(text) > _MAX_CHARACTERS:
        return []
    choices = text.lower().translate(_QUOTES).split(";")
    return [_ROUGHLY.sub("", choice.strip()) for choice in choices if choice.strip()]


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _one_length_m(text: str, bare_unit_m: float) -> float | None:
    if found := _FEET_AND_INCHES.fullmatch(text):
        return (int(found[1]) + _decimal(found[2]) / 12) * METRES_PER_FOOT
    if found := _RANGE_AND_UNIT.fullmatch(_THOUSANDS_OF_FEET.sub(r"\1\2", text)):
        if not found[2]:
            return _decimal(found[1]) * bare_unit_m
        for pattern, unit_m in _UNITS_M.items():
            if re.fullmatch(pattern, found[2]):
                return _decimal(found[1]) * unit_m
    return None


def _one_count(text: str) -> float | None:
    if _LEVEL_LIST.fullmatch(text):
        return max(float(number) for number in re.findall(r"\d+(?:\.\d+)?", text))
    found = re.fullmatch(rf"({_NUMBER})\s*(?:\+|floors?|levels?|stor(?:eys?|ies|y))?", text)
    return _decimal(found[1]) if found else None


def parse_length_m(text: str, *, bare_unit_m: float = 1.0) -> float | None:
    """Metres, or None if the text is no length. A list or a range gives its upper end.

    >>> parse_length_m("89,10"), parse_length_m("10 ft"), parse_length_m("tall")
    (89.1, 3.048, None)
    """
    lengths_m = (_one_length_m(choice, bare_unit_m) for choice in _choices(text))
    return max((length for length in lengths_m if length is not None), default=None)


def parse_count(text: str) -> float | None:
    """A number of storeys or lanes, or None. A list or a range gives its upper end.

    >>> parse_count("3;4"), parse_count("2,5"), parse_count("elevator")
    (4.0, 2.5, None)
    """
    counts = (_one_count(choice) for choice in _choices(text))
    return max((count for count in counts if count is not None), default=None)
