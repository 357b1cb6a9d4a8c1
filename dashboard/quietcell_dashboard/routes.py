"""Where a module announces its pages, its place in the navigation and its server routes.

None of this exists on the public view, which is another application.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

from flask import Blueprint

Builder = TypeVar("Builder", bound=Callable[..., Any])
Slot = Literal["run-actions", "run-tab"]


@dataclass(frozen=True)
class Visit:
    """What a page is told beside the parts of its path."""

    query: Mapping[str, str]
    #: The new study's form as it was left.
    draft: Any = None

    def number(self, name: str) -> int | None:
        text = self.query.get(name, "")
        return int(text) if re.fullmatch(r"[0-9]{1,15}", text) else None


class Section(NamedTuple):
    order: int
    href: str
    label: str
    symbol: str


class Addition(NamedTuple):
    build: Callable[[Any], Any]
    #: Whether a run gets it. None for every run.
    when: Callable[[Any], object] | None = None


pages: dict[str, Callable[..., Any]] = {}
sections: dict[str, Section] = {}
blueprints: list[Blueprint] = []
slots: dict[Slot, dict[str, Addition]] = {"run-actions": {}, "run-tab": {}}


def page(rule: str) -> Callable[[Builder], Builder]:
    """Show ``builder(visit, **parts)`` at a Werkzeug rule, such as ``/runs/<int:run_id>``."""

    def remember(builder: Builder) -> Builder:
        pages[rule] = builder
        return builder

    return remember


def section(href: str, label: str, symbol: str, *, order: int) -> None:
    """An entry of the navigation, which is marked on every page beneath ``href``."""
    sections[href] = Section(order, href, label, symbol)


def blueprint(routes: Blueprint) -> Blueprint:
    blueprints.append(routes)
    return routes


def slot(
    name: Slot, label: str = "", *, when: Callable[[Any], object] | None = None
) -> Callable[[Builder], Builder]:
    """Add to a run's page: an action from its ``RunInfo``, or a labelled tab from its ``Run``.

    A tab that only some runs get comes first, as it is what such a run was made for.
    """

    def remember(builder: Builder) -> Builder:
        slots[name][label or f"{builder.__module__}.{builder.__name__}"] = Addition(builder, when)
        return builder

    return remember


def additions(name: Slot, subject: object) -> dict[str, Addition]:
    return {key: one for key, one in slots[name].items() if one.when is None or one.when(subject)}
