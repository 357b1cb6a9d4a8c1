"""The one place where a user's file becomes text.

A file marks its encoding with a byte-order mark, or is UTF-8, or is in a Windows code page that it
does not name. Western text in a code page is read as Windows-1252, with a warning. In any other,
the letters beyond ASCII stay as lone surrogates: they do no harm in a comment or an unused column,
and ``require_readable`` refuses them wherever the text is used.
"""

import codecs
import logging
import re
import unicodedata
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from quietcell_tracer.errors import InputError

FilePath = str | PathLike[str]

#: For scenarios, limits and antenna patterns, which are a few kB.
MAX_TEXT_BYTES = 2_000_000
#: For tables and GeoJSON, after unpacking.
MAX_TABLE_BYTES = 200_000_000
#: Of lists and tables inside each other, in TOML and JSON.
MAX_DEPTH = 32
MAX_NAME_LENGTH = 200

log = logging.getLogger("quietcell")

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNREADABLE = re.compile("[\ud800-\udfff]")
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Other code pages read as Windows-1252 give runs of accents, or signs in the middle of words.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[^\x00-\x7f]{4}|[ÂÃ][\x80-¿]|[ƒ†‡ˆ‰˜¤¦¨¬¯¶¸]|[£¥¹¼½¾±][A-Za-zÀ-ÿ]|[³¿][a-zà-ÿ]"
)
_CODE_FENCE = re.compile(r"\A\s*```\w*\n(.*\n)```\s*\Z", re.DOTALL)
_TOML_STRING_OR_ODD_SPACE = re.compile(
    r'''("""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|[\xa0\u202f\u3000]'''
)


def quoted(text: str, limit: int = 60) -> str:
    """A user's text, cut short and without control codes, for a message."""
    shown = text if len(text) <= limit else text[: limit - 1] + "…"
    return "'" + "".join(letter if letter.isprintable() else "?" for letter in shown) + "'"


def is_file(path: FilePath) -> bool:
    """Whether there is such a file; false too for what cannot be a file's name."""
    try:
        return Path(path).is_file()
    except (OSError, ValueError):
        return False


def read_bytes(path: FilePath, *, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    """A file's content, unpacked if it is gzip."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{quoted(str(path))} is not a file name") from None
    if len(data) <= max_bytes and data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, str(path), max_bytes)
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")
    return data


def _gunzip(data: bytes, name: str, max_bytes: int) -> bytes:
    import gzip
    import io
    import zlib

    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
    except (EOFError, OSError, zlib.error):
        raise InputError(f"{name} is a gzip file that is cut off or damaged") from None


def decode_text(data: bytes, name: str, *, encoding: str | None = None) -> str:
    """Text with ``\\n`` line ends and composed accents. ``name`` is for messages."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    text = _decode_as(data, name, encoding) if encoding else _decode_unmarked(data, name)
    # NULs pad fixed-width exports, Ctrl-Z ends DOS files, and joined files repeat their marks.
    for noise in "\0\x1a\ufeff":
        text = text.replace(noise, "")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{name} is empty")
    if fenced := _CODE_FENCE.match(text):
        text = "\n" + fenced[1]
    return unicodedata.normalize("NFC", text)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(data: bytes, name: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        shown = encoding.removesuffix("-sig").upper()
        raise InputError(f"{name} is cut off, or is not {shown} text throughout") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {quoted(encoding)}: try one like cp1250") from None


def _decode_unmarked(data: bytes, name: str) -> str:
    head = data[:4096]
    if len(_CONTROL_BYTES.findall(head)) > max(2, len(head) / 20):
        raise InputError(f"{name} is not a text file")
    try:
        return data.decode()
    except UnicodeError:
        western = data.decode("cp1252", "replace")
    if "\ufffd" in western or _NOT_WESTERN.search(western):
        return data.decode("ascii", "surrogateescape")
    example = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", western)[0]
    log.warning(
        "%s is not UTF-8, so it is read as Windows-1252. If %s is misspelt, save it as UTF-8.",
        name,
        quoted(example),
    )
    return western


def is_readable(text: str) -> bool:
    return text.isascii() or not _UNREADABLE.search(text)


def require_readable(text: str, where: str) -> str:
    """``text``, unless some of its letters are in an unknown code page."""
    if not is_readable(text):
        raise InputError(
            f"{where}: {quoted(text)} is in an unknown encoding (a Windows code page?)."
            " Save the file as UTF-8"
        )
    return text


def require_name(name: str, what: str) -> str:
    """A name to store something under, trimmed."""
    name = unicodedata.normalize("NFC", name).strip()
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(
            f"{quoted(name)} cannot name {what}: use 1 to {MAX_NAME_LENGTH} printable characters"
        )
    return name


def read_text(
    path: FilePath, *, max_bytes: int = MAX_TEXT_BYTES, encoding: str | None = None
) -> str:
    """A file's text. Pass the parts that you use through ``require_readable``."""
    return decode_text(read_bytes(path, max_bytes=max_bytes), str(path), encoding=encoding)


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


def read_json(path: FilePath, *, max_bytes: int = MAX_TABLE_BYTES) -> Any:
    return parse_json(read_text(path, max_bytes=max_bytes), str(path))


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
