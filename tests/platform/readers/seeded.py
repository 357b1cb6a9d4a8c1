"""Property tests that are quick, and the same on every run."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

seeded = settings(
    max_examples=80,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


def damaged(data, edits):
    """The bytes with each ``(place, length, new)`` spliced in."""
    for place, length, new in edits:
        place %= len(data) + 1
        data = data[:place] + new + data[place + length :]
    return data


def edits():
    pieces = [b"", b'"', b"\n", b",", b";", b"-", b"nan", b"1e999", b"\0", b"\xff", b"[", b"null"]
    new = st.sampled_from(pieces) | st.binary(max_size=4)
    return st.lists(st.tuples(st.integers(0, 10**5), st.integers(0, 12), new), max_size=4)
