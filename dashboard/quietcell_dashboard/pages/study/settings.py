"""A scenario's settings as form fields, and the way back.

Defaults, choices, descriptions and checks all come from ``Scenario``. Only the labels are here.
A setting that could name a file is offered as a choice, never as text.
"""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

import dash_mantine_components as dmc
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from quietcell import Scenario
from quietcell.files.numbers import lone_number, readings, tidy
from quietcell_dashboard import ui

#: A scenario as nested plain values, not yet checked.
Draft = dict[str, Any]
Path = tuple[str | int, ...]
Problems = Sequence[tuple[Path, str]]

_SEPARATORS = {
    "list": re.compile(r"\s*;\s*|,?\s+"),
    # A dash that clings to the second number alone is its sign.
    "range": re.compile(r"\s*(?:;|to|,\s)\s*|(?<=\d)[-–]|\s+[-–]\s+|\s+"),
}
_HOW_TO_TYPE = {
    None: "Type a number, such as 1500 or 2.5.",
    "list": "Type numbers such as 0; 120; 240.",
    "range": "Type a number, or a range such as 3 to 8.",
}


@dataclass(frozen=True)
class Setting:
    """One field. ``key`` is its dotted place in a scenario, such as ``area.size_m.0``."""

    key: str
    label: str
    unit: str = ""
    #: In place of the scenario's own description.
    hint: str | None = None
    #: Values and their labels, for a setting whose type does not list them.
    choices: Mapping[str, str] | Callable[[], Mapping[str, str]] | None = None
    #: Typed as text that holds one number or several: a range, or a list.
    several: Literal["range", "list"] | None = None
    placeholder: str | None = None

    @property
    def path(self) -> Path:
        return tuple(int(part) if part.isdigit() else part for part in self.key.split("."))

    @property
    def definition(self) -> FieldInfo:
        model: Any = Scenario
        for name in (part for part in self.path if isinstance(part, str)):
            field: FieldInfo = model.model_fields[name]
            kinds = (field.annotation, *get_args(field.annotation))
            model = next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), 0)
        return field

    @property
    def default(self) -> Any:
        if self.key == "name":
            return None  # The form names a study after its building.
        default, last = self.definition.default, self.path[-1]
        return default[last] if isinstance(last, int) and default else default

    @property
    def is_switch(self) -> bool:
        return self.definition.annotation is bool

    @property
    def _takes_numbers(self) -> bool:
        is_choice = self.choices is not None or get_origin(self.definition.annotation) is Literal
        return not is_choice and self.key != "name"

    def is_unreadable(self, draft: Draft) -> bool:
        return self._takes_numbers and isinstance(look_up(draft, self.path), str)

    def shown(self, value: Any) -> str:
        """A scenario's value as the field holds it."""
        if value is None or isinstance(value, Mapping):
            return ""
        if isinstance(value, list | tuple):
            return (" to " if self.several == "range" else "; ").join(map(self.shown, value))
        # A default is read back exactly, however it is shown.
        digits = 5 if value == self.default else 12
        if isinstance(value, int | float) and self.unit == "%":
            value = 100.0 * value
        return f"{value:.{digits}g}" if isinstance(value, float) else str(value)

    def read(self, typed: str | bool | None) -> Any:
        """The inverse of ``shown``. What is no number stays text, for the scenario to refuse."""
        if not isinstance(typed, str):
            return typed
        if not (text := typed.strip()):
            return None
        if not self._takes_numbers:
            return text
        if text == self.shown(self.default):
            return self.default
        bare = text.removesuffix(self.unit).strip()
        parts = _SEPARATORS[self.several].split(bare) if self.several else [bare]
        numbers = [self._number(part) for part in parts]
        if None in numbers:
            return text
        return numbers if self.several == "list" or len(numbers) > 1 else numbers[0]

    def _number(self, typed: str) -> float | None:
        """With a decimal point or comma. The likes of 1,500 could be either of two."""
        text = tidy(typed, self.unit)
        number = lone_number(text)
        if number is None or ("," in text and len(set(readings(text).values())) > 1):
            return None
        if self.unit == "%":
            return round(number / 100, 12)
        return int(text) if text.lstrip("+-").isdecimal() else number

    def explain(self, problem: str, involved: Sequence["Setting"] = ()) -> str:
        """A scenario's complaint, with the form's labels and this field's unit."""
        for other in involved:
            if "_" in (key := str(other.path[-1])):
                problem = re.sub(rf"\b{key}\b", f"“{other.label}”", problem)
        if self.unit == "%":
            problem = problem.partition(" (it is a share")[0]
            problem = re.sub(r"-?\d[\d.e-]*", lambda share: f"{100 * float(share[0]):g}%", problem)
        if self.several == "range":
            problem = re.sub(r"\[([-\d.]+), ([-\d.]+)\]", r"\1 to \2", problem)
        return ui.sentence(problem)

    def field(self, draft: Draft) -> ui.Node:
        value = look_up(draft, self.path, self.default)
        hint = self.definition.description if self.hint is None else self.hint
        common: dict[str, Any] = {"label": self.label, "description": hint or None}
        if self.is_switch:
            return dmc.Switch(id={"switch": self.key}, checked=value is True, **common)
        order = ["label", "input", "error", "description"]
        common |= {"id": {"setting": self.key}, "inputWrapperOrder": order}
        if options := self._options(value):
            chosen = self.shown(value)
            return dmc.Select(data=options, value=chosen, allowDeselect=False, **common)
        common |= {
            "value": self.shown(value),
            "placeholder": self.placeholder or self.shown(self.default),
            # Sent on leaving the field, which comes before any click on "Start".
            "debounce": True,
            "rightSection": self.unit or None,
            "rightSectionWidth": 18 + 8 * len(self.unit) if self.unit else None,
        }
        # Not a number field, which drops what it does not expect: a pasted 2,5 would become 25.
        return dmc.TextInput(**common)

    def _choices(self) -> dict[str, str]:
        if self.choices is not None:
            return dict(self.choices() if callable(self.choices) else self.choices)
        annotation = self.definition.annotation
        listed = get_args(annotation) if get_origin(annotation) is Literal else ()
        return {word: word.replace("_", " ").capitalize() for word in listed}

    def _options(self, value: Any) -> list[dict[str, str]]:
        choices = self._choices()
        if isinstance(value, Mapping):
            choices[""] = "As in the copied study"
        return [{"value": choice, "label": label} for choice, label in choices.items()]


def look_up(draft: Draft, path: Path, default: Any = None) -> Any:
    value: Any = draft
    try:
        for part in path:
            value = value[part]
    except (KeyError, IndexError, TypeError):
        return default
    return value


def filled_in(draft: Draft, settings: Sequence[Setting], typed: Mapping[str, Any]) -> Draft:
    """A copy of ``draft`` with what was typed. An empty field stands for its default."""
    draft = copy.deepcopy(draft)
    for setting in settings:
        if setting.key not in typed:
            continue
        *parents, last = setting.path
        value = setting.read(typed[setting.key])
        if value is None and isinstance(look_up(draft, setting.path), Mapping):
            continue  # A pattern or a rule that came from a file is kept.
        holder: Any = draft
        for part in parents:
            is_pair = isinstance(last, int) and part == parents[-1]
            empty = list(setting.definition.default or ()) if is_pair else {}
            holder = holder[part] if isinstance(part, int) else holder.setdefault(part, empty)
        if isinstance(last, int):
            holder[last] = setting.default if value is None else value
        elif value is None:
            holder.pop(last, None)
        else:
            holder[last] = value
    return draft


def explained(
    settings: Sequence[Setting], draft: Draft, problems: Problems
) -> tuple[dict[str, str | None], list[str]]:
    """What to say beside each field, by its key, and the problems that belong to no field."""
    errors: dict[str, str | None] = {one.key: None for one in settings if not one.is_switch}
    elsewhere = []
    for path, problem in problems:
        blamed = [one for one in _blame(settings, path, problem) if not one.is_switch]
        # The scenario would tell how to write a number in a file.
        unread = {one.key: _HOW_TO_TYPE[one.several] for one in blamed if one.is_unreadable(draft)}
        errors |= unread or {one.key: one.explain(problem, blamed) for one in blamed}
        elsewhere += [] if blamed else [ui.sentence(problem)]
    return errors, elsewhere


def _blame(settings: Sequence[Setting], path: Path, problem: str) -> list[Setting]:
    """The fields beside which a problem belongs: its own, or those of its table that it names."""
    inside = [setting for setting in settings if setting.path[: len(path)] == path]
    around = [setting for setting in settings if path[: len(setting.path)] == setting.path]
    named = [
        s for s in inside if "_" in str(s.path[-1]) and re.search(rf"\b{s.path[-1]}\b", problem)
    ]
    is_pair = all(isinstance(setting.path[-1], int) for setting in inside)
    return around or (inside if is_pair else named)
