"""Range checks for settings."""

from quietcell_tracer import InputError
from quietcell_tracer.bounds import require_range as require_range


def require_interval(name: str, interval: tuple[float, float], low: float, high: float) -> None:
    """Refuse a pair unless it is in order and within ``low`` to ``high``."""
    least, most = interval
    if not low <= least <= most <= high:
        raise InputError(
            f"{name} must be two values from {low:g} to {high:g}, the smaller first,"
            f" not {least:g} and {most:g}"
        )
