"""The one place where a user's file becomes text.

A file marks its encoding with a byte-order mark, or is UTF-8, or is in a Windows code page that it
does not name. Western text in a code page is read as Windows-1252, with a warning. In any other,
the letters beyond ASCII stay as lone surrogates: they do no harm in a comment or an unused column,
and ``require_readable`` refuses them wherever the text is used.
"""

import codecs
import re
import unicodedata

from quietcell.files.messages import log, quoted
from quietcell.files.paths import (
    MAX_TEXT_BYTES,
    FilePath,
    read_bytes,
)
from quietcell_tracer.errors import InputError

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


def read_text(
    path: FilePath, *, max_bytes: int = MAX_TEXT_BYTES, encoding: str | None = None
) -> str:
    """A file's text. Pass the parts that you use through ``require_readable``."""
    return decode_text(read_bytes(path, max_bytes=max_bytes), str(path), encoding=encoding)
