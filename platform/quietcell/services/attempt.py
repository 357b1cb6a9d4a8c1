"""One process's turn at a stored run."""

import threading
from contextlib import suppress
from types import TracebackType
from typing import Self

from quietcell.database import transaction
from quietcell.database.errors import DatabaseUnavailable
from quietcell.store.runs import update_attempt
from quietcell_analytics.problem import Progress
from quietcell_tracer import QuietcellError

HEARTBEAT_S = 1.0


class RunStopped(QuietcellError):
    """The run was cancelled, or another process has taken it over."""

    def __init__(self, run_id: int) -> None:
        super().__init__(f"run {run_id} was cancelled")


class Attempt:
    """While it is entered, a thread writes the progress and learns whether to stop."""

    def __init__(self, run_id: int, number: int, progress: Progress) -> None:
        self.run_id, self.number = run_id, number
        self._show = progress
        self._latest = {"stage": "Starting", "progress": 0.0}
        self._is_unwanted = False
        self._left = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._left.set()
        self._thread.join(timeout=5)

    def progress(self, stage: str, share: float) -> None:
        self._latest = {"stage": stage, "progress": float(share)}
        self._show(stage, share)
        self.checkpoint()

    def checkpoint(self) -> None:
        if self._is_unwanted:
            raise RunStopped(self.run_id)

    def _beat(self) -> None:
        while not self._is_unwanted and not self._left.wait(HEARTBEAT_S):
            # The work goes on while the server restarts.
            with suppress(DatabaseUnavailable), transaction() as connection:
                if not update_attempt(connection, self.run_id, self.number, **self._latest):
                    self._is_unwanted = True
