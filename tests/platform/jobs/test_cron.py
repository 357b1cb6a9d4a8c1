from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell.jobs.cron import check_cron, check_timezone, next_due
from quietcell_tracer import InputError

# In 2027 Helsinki goes from 03:00 to 04:00 on 28 March, and from 04:00 to 03:00 on 31 October,
# both at 01:00 UTC.
HELSINKI = "Europe/Helsinki"


def due_times(cron, zone, start, count):
    time, times = datetime.fromisoformat(start).replace(tzinfo=UTC), []
    for _ in range(count):
        time = next_due(cron, zone, time)
        times.append(f"{time:%d %H:%M}")
    return times


@pytest.mark.parametrize(
    ("cron", "start", "expected_utc"),
    [
        ("0 12 * * *", "2027-03-27", ["27 10:00", "28 09:00", "29 09:00"]),
        ("30 3 * * *", "2027-03-27", ["27 01:30", "28 01:00", "29 00:30"]),
        ("*/20 3 * * *", "2027-03-28", ["28 01:00", "29 00:00", "29 00:20"]),
        ("30 3 * * *", "2027-10-30", ["30 00:30", "31 00:30", "01 01:30"]),
        ("30 * * * *", "2027-03-28", ["28 00:30", "28 01:30", "28 02:30"]),
        ("*/30 * * * *", "2027-10-31", ["31 00:30", "31 01:00", "31 01:30", "31 02:00"]),
    ],
)
def test_a_change_of_the_clocks_neither_skips_nor_doubles(cron, start, expected_utc):
    assert due_times(cron, HELSINKI, start, len(expected_utc)) == expected_utc


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.sampled_from([HELSINKI, "America/Santiago", "Australia/Lord_Howe", "America/Vancouver"]),
    st.sampled_from(["2025-03-07", "2025-03-28", "2025-04-04", "2025-09-05", "2025-10-03"]),
    st.integers(0, 4),
    st.integers(0, 59),
)
def test_a_daily_schedule_is_due_once_on_each_local_day(zone, start, hour, minute):
    time, days = datetime.fromisoformat(start).replace(tzinfo=UTC), []
    for _ in range(32):
        time = next_due(f"{minute} {hour} * * *", zone, time)
        days.append(time.astimezone(ZoneInfo(zone)).date())
    assert days == [days[0] + timedelta(days=n) for n in range(32)]


def test_expressions_are_taken_as_people_type_them():
    assert check_cron("  30  2 * * MON ") == "30 2 * * mon"
    assert check_cron("@Daily") == "0 0 * * *"
    assert check_cron("0 0 29 feb *") == "0 0 29 feb *"
    assert check_timezone(" america/new york") == "America/New_York"


@pytest.mark.parametrize(
    "cron", ["", "daily", "* * * *", "0 0 3 * * *", "61 * * * *", "*/0 * * * *", "R * * * *"]
)
def test_a_bad_expression_is_refused(cron):
    with pytest.raises(InputError, match="five fields"):
        check_cron(cron)


def test_a_day_that_never_comes_is_refused():
    with pytest.raises(InputError, match="never comes"):
        check_cron("0 0 31 2 *")


@pytest.mark.parametrize("zone", ["Helsinki", "Europe/Helsinky", "../etc/passwd", "", "localtime"])
def test_an_unknown_zone_gets_a_hint(zone):
    with pytest.raises(InputError, match=HELSINKI):
        check_timezone(zone)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.text("0159*/,-l#w?", min_size=1, max_size=4), min_size=5, max_size=5))
def test_any_text_is_refused_or_has_a_next_time(fields):
    now = datetime(2027, 1, 1, tzinfo=UTC)
    try:
        cron = check_cron(" ".join(fields))
    except InputError:
        return
    assert next_due(cron, HELSINKI, now) > now
