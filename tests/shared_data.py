"""The reference data that lies beside the checkout, and is not part of it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(relative):
    """The path of a reference file; skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"the reference file {relative} is not beside the checkout")
    return path
