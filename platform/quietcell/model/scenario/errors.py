"""Pydantic's findings, as a planner would want to read them."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from quietcell.files.messages import quoted
from quietcell_tracer.errors import InputError

#: The keys that lead to a value, with list positions from 0: ``("interferers", 0, "height_m")``.
KeyPath = tuple[str | int, ...]

_SHOWN = 5
_MUST_BE = {
    "float_parsing": "a number with a decimal point and no unit",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "string_pattern_mismatch": "text on one line (put a Windows path in 'single quotes')",
    "tuple_type": "a list, in [ ] or as [[tables]] in double brackets",
    "model_type": "a table, under a heading in single brackets",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
}


class ScenarioError(InputError):
    """A scenario with wrong keys or values."""

    def __init__(self, problems: Sequence[tuple[KeyPath, str]], source: str = "the scenario"):
        #: Each problem's key and message.
        self.problems = tuple(problems)
        lines = [f"{_dotted(path)}: {text}" if path else text for path, text in problems[:_SHOWN]]
        if len(problems) > _SHOWN:
            lines.append(f"and {len(problems) - _SHOWN} more")
        super().__init__(f"{source}: {'; '.join(lines)}")


def explain(error: ValidationError, model: type[BaseModel], source: str) -> ScenarioError:
    """Unknown keys come first, as a misspelling is often why another key is missing."""
    found = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    # A list that lost its faulty items is not too short as well.
    faulty = {detail["loc"][:end] for detail in found for end in range(len(detail["loc"]))}
    return ScenarioError(
        [
            (detail["loc"], _message(detail, model))
            for detail in found
            if not (detail["type"] == "too_short" and detail["loc"] in faulty)
        ],
        source,
    )


def _dotted(path: KeyPath) -> str:
    parts = (f"[{key + 1}]" if isinstance(key, int) else f".{quoted(key)[1:-1]}" for key in path)
    return "".join(parts).lstrip(".")


def _message(detail: ErrorDetails, model: type[BaseModel]) -> str:
    kind, context, given = detail["type"], detail.get("ctx", {}), detail["input"]
    if kind == "extra_forbidden":
        return _unknown_key(model, tuple(key for key in detail["loc"] if isinstance(key, str)))
    if kind == "missing":
        return "is required"
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_long":
        return f"has more than the limit of {context['max_length']:,} entries"
    if kind == "too_short":
        return f"needs at least {context['min_length']} entries"
    if kind not in _MUST_BE:
        return detail["msg"][0].lower() + detail["msg"][1:]
    message = f"must be {_MUST_BE[kind].format(**context)}"
    if isinstance(given, dict | list):
        return message
    shown = quoted(given) if isinstance(given, str) else quoted(str(given))[1:-1]
    as_percent = 1 in (context.get("le"), context.get("lt")) and isinstance(given, int | float)
    return f"{message}, not {shown}" + (" (it is a share: 1 is 100%)" if as_percent else "")


def _unknown_key(model: type[BaseModel], path: tuple[str, ...]) -> str:
    *table, key = path
    known = list(key_paths(model))
    siblings = [other[-1] for other in known if list(other[:-1]) == table]
    elsewhere = sorted((other for other in known if other[-1] == key), key=len)
    if elsewhere:
        home = elsewhere[0][:-1]
        place = f"under [{'.'.join(home)}]" if home else "at the top, before the first table"
        return f"unknown key here; it belongs {place}"
    with_unit = [name for name in siblings if name.startswith(f"{key}_")]
    if guesses := with_unit or get_close_matches(key, siblings, 1):
        return f"unknown key; did you mean {guesses[0]}?"
    anywhere = {other[-1]: other for other in sorted(known, key=len, reverse=True)}
    if guesses := get_close_matches(key, anywhere, 1, 0.7):
        return f"unknown key; did you mean {'.'.join(anywhere[guesses[0]])}?"
    return f"unknown key; choose from {', '.join(siblings)}"


def key_paths(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (name,)
        inner: Any
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from ((name, *rest) for rest in key_paths(inner))
