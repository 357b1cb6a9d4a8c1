"""The record's files: one entry a line, as a key, two spaces and a value."""

from pathlib import Path

FOLDER = Path(__file__).with_name("record")


def read(name):
    """A record, without the entries that ``withdrawn.txt`` gives a reason for."""
    withdrawn = _entries(FOLDER.with_name("withdrawn.txt"))
    return {k: value for k, value in _entries(FOLDER / f"{name}.txt").items() if k not in withdrawn}


def write(name, entries):
    lines = [f"{key}  {value}\n" for key, value in entries.items()]
    (FOLDER / f"{name}.txt").write_text("".join(lines), encoding="utf-8")


def differences(record, today, fits=str.__eq__):
    """A line for each entry that is gone, or whose two values do not fit. Additions are free."""
    for key, released in record.items():
        if key not in today:
            yield f"{key}: is gone"
        elif not fits(released, today[key]):
            yield f"{key}: was {released} and is {today[key]}"


def assert_none(misses):
    """Fails with all of them at once."""
    __tracebackhide__ = True
    if misses := list(misses):
        raise AssertionError(f"{len(misses)} breaks of the release:\n" + "\n".join(misses))


def _entries(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return dict(line.split("  ", 1) for line in lines if not line.startswith("#"))
