"""Wait for what another process does."""

import time


def wait_until(condition, timeout_s=120):
    """The first true value of ``condition()``. The timeout only ends a broken test."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "what was waited for did not happen"
        time.sleep(0.03)
    return value
