import json
import math
from dataclasses import dataclass

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.typing import NDArray

from quietcell import InputError
from quietcell.store.documents import FORMAT, Archive, decode, document, encode, opened


@dataclass(frozen=True)
class Part:
    value: float
    span: tuple[float, float] | None
    by_band: dict[float, tuple[str, ...]]
    content: bytes = b""


@dataclass(frozen=True)
class Whole:
    parts: tuple[Part, ...]
    outline: shapely.Polygon
    values: NDArray[np.float64]


numbers = st.floats(allow_nan=False)
parts = st.builds(
    Part,
    numbers,
    st.none() | st.tuples(numbers, numbers),
    st.dictionaries(numbers, st.lists(st.text(), max_size=2).map(tuple), max_size=2),
    st.binary(),
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(parts, max_size=3), st.sampled_from([0, 3, 3000]))
def test_what_is_written_as_strict_json_is_read_back(some, rows):
    values = np.resize([0.1, -math.inf, math.nan, 1e-300], (rows, 2))
    whole, archive = Whole(tuple(some), shapely.box(0, 0, 1 / 3, 1), values), Archive()
    text = json.dumps(encode(whole, archive), allow_nan=False)
    read = decode(Whole, json.loads(text), Archive(archive.to_bytes()))
    assert (read.parts, read.outline) == (whole.parts, whole.outline)
    np.testing.assert_array_equal(read.values, values, strict=True)


def test_a_field_added_or_dropped_since_does_no_harm():
    stored = {"value": 1, "span": None, "by_band": [], "dropped": 7}
    assert decode(Part, stored) == Part(1.0, None, {}, b"")


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match="run 1 was stored by a newer quietcell"):
        opened(document() | {"format": FORMAT + 1}, "run 1")
