"""JSON read a value at a time, so that a file need not fit in memory."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from quietcell.model.projection import Floats
from quietcell_tracer.errors import InputError

CHUNK_CHARACTERS = 1 << 20
MAX_VALUE_CHARACTERS = 400_000_000
#: RFC 8142 puts a record separator before each value of a sequence.
_SIGN = re.compile(r"[^\s\x1e\ufeff]")
_END_OF_ROWS = re.compile(r"\]\s*\]")


class JsonStream:
    """A position in a text of JSON values."""

    def __init__(self, file: IO[str]) -> None:
        self._file, self._text, self._at = file, "", 0
        self._decode = json.JSONDecoder(strict=False).raw_decode

    def _read_more(self) -> bool:
        left = len(self._text) - self._at
        if left > MAX_VALUE_CHARACTERS:
            raise InputError(f"one of its objects exceeds {MAX_VALUE_CHARACTERS / 1e6:.0f} MB")
        if more := self._file.read(max(CHUNK_CHARACTERS, left)):
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)

    def peek(self) -> str:
        """The next sign; empty at the end."""
        while not (found := _SIGN.search(self._text, self._at)):
            self._at = len(self._text)
            if not self._read_more():
                return ""
        self._at = found.start()
        return found[0]

    def _take(self, signs: str) -> str:
        if not (sign := self.peek()) or sign not in signs:
            raise _damaged(f"expected one of {signs}")
        self._at += 1
        return sign

    def value(self) -> Any:
        """The next value, whole."""
        self.peek()
        while True:
            try:
                value, end = self._decode(self._text, self._at)
            except RecursionError:
                raise _damaged("it is nested too deeply") from None
            except ValueError as error:
                if not self._read_more():
                    raise _damaged(getattr(error, "msg", str(error))) from None
            else:
                # A number near the end of the chunk may go on in the next.
                if end < len(self._text) - 2 or not self._read_more():
                    self._at = end
                    return value

    def keys(self) -> Iterator[str]:
        """The keys of the next object. After each, the caller reads its value."""
        self._take("{")
        if self.peek() == "}":
            self._take("}")
            return
        while True:
            key = str(self.value())
            self._take(":")
            yield key
            if self._take(",}") == "}":
                return

    def points(self) -> Floats:
        """The next value, a list of lists of three numbers, as an array."""
        self._take("[")
        blocks = [np.empty((0, 3))]
        while self.peek() != "]":
            last = _END_OF_ROWS.search(self._text, self._at)
            end = last.start() + 1 if last else self._text.rfind("]", self._at) + 1
            if end:
                rows = self._text[self._at : end].removeprefix(",")
                try:
                    blocks.append(np.array(json.loads(f"[{rows}]"), float).reshape(-1, 1, 3)[:, 0])
                except (ValueError, TypeError, OverflowError, RecursionError):
                    raise _damaged("a vertex is not three numbers") from None
                self._at = end
            elif not self._read_more():
                raise _damaged("its vertices do not end")
        self._take("]")
        return np.concatenate(blocks)


def _damaged(how: str) -> InputError:
    return InputError(f"its JSON is cut off or damaged ({how})")


@contextmanager
def open_json(path: Path) -> Iterator[JsonStream]:
    """UTF-8, or UTF-16 with its mark."""
    with path.open("rb") as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if wide else "utf-8", errors="replace") as text:
        yield JsonStream(text)
