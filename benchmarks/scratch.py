"""What the platform's benchmarks share: an empty database, and commands that are timed."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quietcell.database import disconnect
from quietcell.database.cluster import Cluster

QUIETCELL = Path(sys.executable).with_name("quietcell")
#: On the roof of the demo's building.
ON_THE_ATENEUM = (24.94405, 60.16987)


@dataclass(frozen=True, kw_only=True)
class Timed:
    """One command. CPU time and memory leave out the database server's."""

    printed: dict[str, Any]
    seconds: float
    cpu_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_s:.1f} CPU-s), peak memory {self.peak_mb:.0f} MB"


@contextmanager
def empty_home() -> Iterator[Path]:
    """This process and its children use a new ``QUIETCELL_HOME``, which is deleted afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder).resolve()
        os.environ.pop("QUIETCELL_DATABASE_URL", None)
        os.environ["QUIETCELL_HOME"] = str(home)
        try:
            yield home
        finally:
            disconnect()
            Cluster(home).stop()


def timed(*arguments: object) -> Timed:
    """Run ``quietcell ... --json``. A study that misses its coverage counts as done."""
    command = [str(word) for word in (QUIETCELL, *arguments, "--json")]
    with tempfile.TemporaryFile() as printed:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=printed)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):
            raise SystemExit(f"Failed: {' '.join(command)}")
        printed.seek(0)
        return Timed(
            printed=json.load(printed),
            seconds=seconds,
            cpu_s=usage.ru_utime + usage.ru_stime,
            peak_mb=usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        )


def study_line(study: Timed) -> str:
    result = study.printed
    return (
        f"{study}; {result['store_seconds'] / result['seconds']:.1%} of the run in the database;"
        f" {result['cells']:,} cells, {result['points_traced']:,} points traced"
    )


def check(claim: str, holds: bool) -> None:
    if not holds:
        raise SystemExit(f"Not so: {claim}")
    print(f"Checked: {claim}")
