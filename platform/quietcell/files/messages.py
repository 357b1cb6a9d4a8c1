"""Users' text in messages and as names."""

import logging
import unicodedata

from quietcell_tracer.errors import InputError

MAX_NAME_LENGTH = 200
log = logging.getLogger("quietcell")


def quoted(text: str, limit: int = 60) -> str:
    """A user's text, cut short and without control codes, for a message."""
    shown = text if len(text) <= limit else text[: limit - 1] + "…"
    return "'" + "".join(letter if letter.isprintable() else "?" for letter in shown) + "'"


def require_name(name: str, what: str) -> str:
    """A name to store something under, trimmed."""
    name = unicodedata.normalize("NFC", name).strip()
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(
            f"{quoted(name)} cannot name {what}: use 1 to {MAX_NAME_LENGTH} printable characters"
        )
    return name
