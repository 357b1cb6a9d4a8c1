"""The values of an ASCII grid.

GDAL is trusted with the header only. It reads a word that it does not know as 0, which makes a
pit, and does not count the values, so one too few shifts all the rest.
"""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from quietcell.files.messages import quoted
from quietcell_tracer import InputError

#: How GRASS, R, spreadsheets and old compilers write a missing height.
NO_HEIGHT = r"#?n/?a|null|none|-|\*|-?1\.#[a-z]+0*"
_HEADER_LINE = re.compile(r"\s*([xy]ll|n(cols|rows|odata)|cellsize|d[xy]\s|$)", re.IGNORECASE)


def as_geotiff(path: Path, shape: tuple[int, int]) -> Path:
    """A copy of the pixels beside the file, made a row at a time, with NaN for the voids."""
    target, (rows, columns) = path.with_name("pixels.tif"), shape
    with (
        path.open(encoding="latin-1") as lines,
        rasterio.open(target, "w", "GTiff", columns, rows, 1, dtype="float32") as copy,
    ):
        values, count = itertools.chain.from_iterable(_values(lines)), 0
        for row in range(rows):
            heights = np.fromiter(itertools.islice(values, columns), float).clip(-1e31, 1e31)
            count += len(heights)
            if len(heights) < columns:
                break
            copy.write(heights[None].astype(np.float32), 1, window=Window(0, row, columns, 1))
        count += sum(1 for _ in values)
    if count != rows * columns:
        raise InputError(
            f"it is cut off or damaged: it has {count:,} values, not {columns:,} by {rows:,}"
        )
    return target


def _values(lines: Iterable[str]) -> Iterator[list[float]]:
    void, in_header = math.nan, True
    for number, line in enumerate(lines, 1):
        words = line.replace(",", ".").replace("\x1a", "").split()
        if in_header := in_header and bool(_HEADER_LINE.match(line)):
            if words[1:] and words[0].lower().startswith("nodata"):
                void = _height(words[1], number)
            continue
        try:
            heights = list(map(float, words))
        except ValueError:
            heights = [_height(word, number) for word in words]
        yield [math.nan if each == void else each for each in heights]


def _height(word: str, line: int) -> float:
    if re.fullmatch(NO_HEIGHT, word, re.IGNORECASE):
        return math.nan
    try:
        return float(word)
    except ValueError:
        raise InputError(f"line {line} has {quoted(word)}, which is no height") from None
