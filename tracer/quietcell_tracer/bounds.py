"""The bounds of settings, declared beside their defaults."""

from dataclasses import field, fields
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from quietcell_tracer.errors import InputError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside ``low`` to ``high``, or one that is not a number."""
    if not low <= value <= high:
        # A whole number in a file may be too large for a float.
        shown = f"{value:g}" if isinstance(value, float) else f"{Decimal(int(value)):.6g}"
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {shown}")


def bounded(default: float | None, low: float, high: float) -> Any:
    """A dataclass's field that ``require_bounds`` checks. A scenario's key takes its bounds."""
    return field(default=default, metadata={"ge": low, "le": high})


def require_bounds(settings: "DataclassInstance") -> None:
    """Refuse settings with a ``bounded`` field outside its bounds."""
    for each in fields(settings):
        if each.metadata and (value := getattr(settings, each.name)) is not None:
            require_range(each.name, value, each.metadata["ge"], each.metadata["le"])
