"""A scenario's settings as form fields, and the way back.

Defaults, choices, descriptions and checks all come from ``Scenario``. Only the labels are here.
A setting that could name a file is offered as a choice, never as text.
"""

import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

import dash_mantine_components as dmc
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from quietcell import Scenario
from quietcell_dashboard import ui

#: A scenario as nested plain values, not yet checked.
Draft = dict[str, Any]
Path = tuple[str | int, ...]

_LIST_SEPARATOR = re.compile(r"\s*(?:;|–|\bto\b|,\s)\s*|(?<=\d)\s*-\s*|\s+")


@dataclass(frozen=True)
class Setting:
    """One field. ``key`` is its dotted place in a scenario, such as ``area.size_m.0``."""

    key: str
    label: str
    unit: str = ""
    #: In place of the scenario's own description.
    hint: str | None = None
    #: Values and their labels, for a setting whose type does not list them.
    choices: Mapping[str, str] | None = None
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

    def shown(self, value: Any) -> Any:
        """A scenario's value as the field holds it."""
        if value is None or isinstance(value, Mapping):
            return ""
        if self.several and not isinstance(value, str):
            numbers = value if isinstance(value, list | tuple) else [value]
            return (" to " if self.several == "range" else "; ").join(f"{n:.10g}" for n in numbers)
        if isinstance(value, int | float) and self.unit == "%":
            return round(100 * value, 8)
        return round(value, 7) if isinstance(value, float) else value

    def read(self, typed: Any) -> Any:
        """The inverse of ``shown``. What is no number stays text, for the scenario to refuse."""
        if typed is None or typed == "":
            return None
        if self.choices or isinstance(typed, bool) or self.key == "name":
            return typed
        if self.several:
            numbers = [_number(part) for part in _LIST_SEPARATOR.split(str(typed).strip())]
            if any(isinstance(number, str) for number in numbers):
                return typed
            return numbers[0] if self.several == "range" and len(numbers) == 1 else numbers
        if typed == self.shown(self.default):
            return self.default
        number = _number(typed)
        return (
            round(number / 100, 10) if self.unit == "%" and not isinstance(number, str) else number
        )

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
        return ui.sentence(problem.replace(" with a decimal point and no unit", ""))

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
            "placeholder": self.placeholder or str(self.shown(self.default)),
            # Sent on leaving the field, which comes before any click on "Start".
            "debounce": True,
            "rightSection": self.unit or None,
            "rightSectionWidth": 18 + 8 * len(self.unit) if self.unit else None,
        }
        if self.several or self.key == "name":
            return dmc.TextInput(**common)
        return dmc.NumberInput(hideControls=True, clampBehavior="none", **common)

    def _options(self, value: Any) -> list[dict[str, str]]:
        annotation = self.definition.annotation
        listed = get_args(annotation) if get_origin(annotation) is Literal else ()
        choices = dict(self.choices or {word: word.replace("_", " ") for word in listed})
        if isinstance(value, Mapping):
            choices[""] = "As in the copied study"
        return [{"value": choice, "label": label} for choice, label in choices.items()]


def _number(typed: Any) -> Any:
    if not isinstance(typed, str):
        return typed
    try:
        return float(typed.replace(",", ".").replace("−", "-"))
    except ValueError:
        return typed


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
        for part, following in zip(parents, setting.path[1:], strict=True):
            empty = [None, None] if isinstance(following, int) else {}
            holder = holder[part] if isinstance(part, int) else holder.setdefault(part, empty)
        if isinstance(last, int):
            holder[last] = setting.default if value is None else value
        elif value is None:
            holder.pop(last, None)
        else:
            holder[last] = value
    return draft


def blame(settings: Sequence[Setting], path: Path, problem: str) -> list[Setting]:
    """The fields beside which a problem belongs: its own, or those of its table that it names."""
    inside = [setting for setting in settings if setting.path[: len(path)] == path]
    around = [setting for setting in settings if path[: len(setting.path)] == setting.path]
    named = [
        s for s in inside if "_" in str(s.path[-1]) and re.search(rf"\b{s.path[-1]}\b", problem)
    ]
    is_pair = all(isinstance(setting.path[-1], int) for setting in inside)
    return around or (inside if is_pair else named)
