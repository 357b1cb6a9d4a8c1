"""TOML and JSON, with the habits of typing that break them named."""

import re
from collections.abc import Iterator
from typing import Any

from quietcell.files.messages import quoted
from quietcell.files.paths import (
    MAX_TEXT_BYTES,
    FilePath,
)
from quietcell.files.text import (
    is_readable,
    read_text,
    require_readable,
)
from quietcell_tracer.errors import InputError

#: Of lists and tables inside each other, in TOML and JSON.
MAX_DEPTH = 32
_TOML_STRING_OR_ODD_SPACE = re.compile(
    r'''("""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|[\xa0\u202f\u3000]'''
)


def read_toml(path: FilePath) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """TOML, in which a no-break space, as copied from a web page, counts as a space."""
    import tomllib

    if len(text) > MAX_TEXT_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_TEXT_BYTES / 1e6:g} MB")
    if not text.isascii():
        text = _TOML_STRING_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        hint = _toml_hint(text, str(error))
        raise InputError(f"{name} is not valid TOML: {error}{hint}") from None
    for string in _strings(document, name):
        require_readable(string, name)
    return document


def _toml_hint(text: str, error: str) -> str:
    """The faulty line, and the likely cause where it is one of typing habit."""
    if not (number := re.search(r"at line (\d+)", error)):
        return ""
    line = text.split("\n")[int(number[1]) - 1].strip()
    habits = (
        (r"=\s*-?\d+,\d", "Write decimals with a point"),
        (r"=\s*[“”„‘’]", "Use straight quotes"),
        (r"[−–]\d", "Use a hyphen as the minus sign"),
        (r'"[^"]*\\', "Put a Windows path in 'single quotes'"),
        (r"(?i)=\s*(true|false)\b", "Write true and false in lower case"),
        (r"=\s*[^\W\d]", "Put text in quotes"),
    )
    hint = next((f". {advice}" for pattern, advice in habits if re.search(pattern, line)), "")
    return f": {quoted(line)}{hint}"


def parse_json(text: str, name: str) -> Any:
    """JSON. Pass the strings that you use through ``require_readable``."""
    import json

    try:
        return json.loads(text, strict=False)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        # The second byte of a Japanese or Chinese letter may be a backslash.
        cause = "" if is_readable(text) else ". Its encoding is unknown: save it as UTF-8"
        raise InputError(f"{name} is not valid JSON: {error}{cause}") from None


def _strings(value: object, name: str, depth: int = 0) -> Iterator[str]:
    if depth > MAX_DEPTH:
        raise _too_deep(name)
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _strings(item, name, depth + 1)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested deeper than the limit of {MAX_DEPTH} levels")
