import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell.maps.quantities import parse_count, parse_length_m

quick = settings(derandomize=True, deadline=None, max_examples=150)


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        *(
            (text, 22)
            for text in ("22", " 22 M ", "22m", "22 metres", "22 Meter", "22\xa0m", "22.")
        ),
        *((text, 22) for text in ("~22", "ca. 22 m", "18;22", "18-22 m", "18 – 22", "2200 cm")),
        *((text, 12.192) for text in ("40 ft", "40ft.", "40 feet", "40'", "40′", "40’")),
        *((text, 3.4544) for text in ("11'4\"", "11' 4''", "11′4″", "11 ft 4 in", "11'-4\"")),
        ("89,10", 89.1),
        ("12,5 m", 12.5),
        ("1,250 ft", 381),
    ],
)
def test_lengths(text, metres):
    assert parse_length_m(text) == pytest.approx(metres)


@pytest.mark.parametrize("text", ["", "-1", "tall", "nan", "inf", "1e9", "3 floors", "1.2.3", "m"])
def test_what_is_no_length(text):
    assert parse_length_m(text) is None


@pytest.mark.parametrize(
    ("text", "count"),
    [("3;4", 4), ("3-4", 4), ("1,2,3", 3), ("3, 4", 4), ("2,5", 2.5), ("5+", 5), ("-1", None)],
)
def test_counts(text, count):
    assert parse_count(text) == count


@quick
@given(
    st.integers(0, 99_999),
    st.sampled_from(".,"),
    st.sampled_from([("", 1), ("m", 1), (" m", 1), (" ft", 0.3048), ("'", 0.3048)]),
)
def test_a_written_length_reads_back(hundredths, mark, unit):
    text = f"{hundredths / 100:.2f}".replace(".", mark) + unit[0]
    assert parse_length_m(text) == pytest.approx(hundredths / 100 * unit[1])


@quick
@given(st.text() | st.text("0123456789²٣.,;-+'\" mft~/"))
def test_any_text_gives_a_sane_number_or_none(text):
    for value in (parse_length_m(text), parse_count(text)):
        assert value is None or (math.isfinite(value) and value >= 0)
