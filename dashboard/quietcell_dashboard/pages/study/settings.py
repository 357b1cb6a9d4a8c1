"""A scenario's settings as form fields, and the way back.

Defaults, choices, descriptions and checks all come from ``Scenario``. Only the labels are here.
A setting that could name a file is offered as a choice, never as text.
"""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args, get_origin

import dash_mantine_components as dmc
from pydantic.fields import FieldInfo

from quietcell import Scenario
from quietcell.files.numbers import tidy
from quietcell.model.scenario.section import Preset, Section
from quietcell_dashboard import ui
from quietcell_dashboard.pages.parts.forms import HOW_TO_TYPE, INPUT_ORDER, typed_number, with_unit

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
    None: HOW_TO_TYPE,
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
    #: Whose defaults it has.
    preset: Preset = "paper"

    def under(self, draft: Draft) -> "Setting":
        return replace(self, preset=draft.get("preset", "paper"))

    @property
    def path(self) -> Path:
        return tuple(int(part) if part.isdigit() else part for part in self.key.split("."))

    @property
    def _declared(self) -> tuple[type[Section], str]:
        """Its table, and its name there."""
        *tables, last = (part for part in self.path if isinstance(part, str))
        model: type[Section] = Scenario
        for name in tables:
            annotation = model.model_fields[name].annotation
            kinds = (annotation, *get_args(annotation))
            model = next(k for k in kinds if isinstance(k, type) and issubclass(k, Section))
        return model, last

    @property
    def definition(self) -> FieldInfo:
        table, name = self._declared
        return table.model_fields[name]

    @property
    def default(self) -> Any:
        if self.key == "name":
            return None  # The form names a study after its building.
        (table, name), last = self._declared, self.path[-1]
        default = table.preset_defaults(self.preset).get(name, self.definition.default)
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
        text = tidy(typed, self.unit)
        if (number := typed_number(text)) is None:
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
        return self.under(draft)._field(draft)

    def _field(self, draft: Draft) -> ui.Node:
        value = look_up(draft, self.path, self.default)
        hint = self.definition.description if self.hint is None else self.hint
        common: dict[str, Any] = {"label": self.label, "description": hint or None}
        if self.is_switch:
            return dmc.Switch(id={"switch": self.key}, checked=value is True, **common)
        common |= {"id": {"setting": self.key}, "inputWrapperOrder": INPUT_ORDER}
        if options := self.options(value):
            chosen = self.shown(value)
            return dmc.Select(data=options, value=chosen, allowDeselect=False, **common)
        common |= {
            "value": self.shown(value),
            "placeholder": self.placeholder or self.shown(self.default),
            # Sent on leaving the field, which comes before any click on "Start".
            "debounce": True,
            **with_unit(self.unit),
        }
        # Not a number field, which drops what it does not expect: a pasted 2,5 would become 25.
        return dmc.TextInput(**common)

    def _choices(self) -> dict[str, str]:
        if self.choices is not None:
            return dict(self.choices() if callable(self.choices) else self.choices)
        annotation = self.definition.annotation
        listed = get_args(annotation) if get_origin(annotation) is Literal else ()
        return {word: word.replace("_", " ").capitalize() for word in listed}

    def options(self, value: Any) -> list[dict[str, str]]:
        choices = self._choices()
        if isinstance(value, Mapping):
            choices[""] = str(value.get("title") or value.get("name") or "As in the copied study")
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
        value = setting.under(draft).read(typed[setting.key])
        if value is None and isinstance(look_up(draft, setting.path), Mapping):
            continue  # A pattern or a rule that came from a file is kept.
        is_absent = look_up(draft, tuple(parents)) is None and not setting.definition.default
        if value is None and isinstance(last, int) and is_absent:
            continue  # Such as the position of an interferer that has an offset.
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


def with_preset(draft: Draft, preset: Preset) -> Draft:
    """Every key that has its preset's default gets that of the other. Nothing is checked."""
    draft = copy.deepcopy(draft)
    for name, field in Scenario.model_fields.items():
        if isinstance(table := field.default, Section):
            for key in table.preset_defaults("planning"):
                usual = Setting(f"{name}.{key}", "").under(draft)
                if look_up(draft, usual.path) == usual.default:
                    draft.get(name, {}).pop(key, None)
    return draft | {"preset": preset}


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
