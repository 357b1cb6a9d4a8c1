"""How patient a worker is."""

import math
import os
from dataclasses import dataclass

from quietcell_tracer.errors import InputError

#: A job is given up after this many failures or deaths of its worker.
MAX_ATTEMPTS = 3


@dataclass(frozen=True, kw_only=True)
class Timing:
    """All of a worker's intervals follow from one: how long it may be silent."""

    takeover_s: float = 30.0

    @classmethod
    def from_environment(cls) -> "Timing":
        text = os.environ.get("QUIETCELL_TAKEOVER_S", "").strip()
        if not text:
            return cls()
        try:
            takeover_s = float(text)
        except ValueError:
            takeover_s = math.nan
        if not 1 <= takeover_s <= 3600:
            raise InputError(f"QUIETCELL_TAKEOVER_S must be from 1 to 3600 seconds, not '{text}'")
        return cls(takeover_s=takeover_s)

    @property
    def heartbeat_s(self) -> float:
        return min(self.takeover_s / 10, 3.0)

    @property
    def poll_s(self) -> float:
        return min(self.heartbeat_s, 1.0)

    def retry_delay_s(self, failures: int) -> float:
        return self.takeover_s / 6 * failures**2
