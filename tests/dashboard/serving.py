"""``quietcell serve`` and a worker, as processes of their own."""

import os
import re
import subprocess
import tempfile
from contextlib import contextmanager

from tests.conftest import QUIETCELL


@contextmanager
def working(env):
    """An ordinary worker. The server's own yields the CPU, so other tests would starve it."""
    with subprocess.Popen([QUIETCELL, "worker"], env=os.environ | env) as worker:
        try:
            yield
        finally:
            worker.terminate()


@contextmanager
def serving(*options, env=None):
    """Yields its address. It has to stop in good order, and without a traceback in its log."""
    command = [QUIETCELL, "serve", "--port", "0", *options]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            command, env=os.environ | (env or {}), stdout=subprocess.PIPE, stderr=log, text=True
        ) as server,
    ):
        try:
            if address := re.search(r"http://\S+", server.stdout.readline()):
                yield address[0]
        finally:
            server.terminate()
            server.wait()
            log.seek(0)
            print(logged := log.read())
        assert address and server.returncode == 0 and "Traceback" not in logged, logged
