"""Writing a file so that it is whole or not there."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from quietcell_tracer import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """An empty file to fill. It takes the place of ``path`` unless an error comes first."""
    partial = path.parent / f".quietcell-{secrets.token_hex(6)}.partial"
    if "\0" in str(path):
        raise InputError("cannot write a file whose name holds a null character")
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
