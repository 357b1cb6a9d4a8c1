"""Range checks for settings."""

from decimal import Decimal

from quietcell_tracer import InputError


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside ``low`` to ``high``, or one that is not a number."""
    if not low <= value <= high:
        # A whole number in a file may be too large for a float.
        shown = f"{value:g}" if isinstance(value, float) else f"{Decimal(int(value)):.6g}"
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {shown}")


def require_interval(name: str, interval: tuple[float, float], low: float, high: float) -> None:
    """Refuse a pair unless it is in order and within ``low`` to ``high``."""
    least, most = interval
    if not low <= least <= most <= high:
        raise InputError(
            f"{name} must be two values from {low:g} to {high:g}, the smaller first,"
            f" not {least:g} and {most:g}"
        )
