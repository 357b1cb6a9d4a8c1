"""Start the dashboard under waitress, with a worker beside it."""

import os
import signal
import socket
import threading
from collections.abc import Iterable
from contextlib import nullcontext

import waitress

from quietcell import InputError
from quietcell_dashboard.app import create_app, warm_up
from quietcell_dashboard.web.guards import MAX_REQUEST_BYTES, Access, Guard, is_loopback
from quietcell_dashboard.web.tiles import TileSource
from quietcell_dashboard.web.worker import worker_alongside

PASSWORD_VARIABLE = "QUIETCELL_DASHBOARD_PASSWORD"
MIN_PASSWORD_LENGTH = 8
#: An import or a traced point holds a thread for seconds, and pages must not queue behind it.
THREADS = 12


def serve(
    *,
    host: str = "127.0.0.1",
    port: int = 8050,
    allowed_hosts: Iterable[str] = (),
    worker: bool = True,
    tiles_url: str | None = None,
    tiles_credit: str = "",
) -> None:
    """Serve until interrupted. Port 0 takes any free port."""
    access = _access(host, allowed_hosts)
    tiles = TileSource(tiles_url, tiles_credit) if tiles_url else None
    with _listen(host, port) as listener:
        app = create_app(tiles)
        server = waitress.create_server(
            Guard(app.server, access),
            sockets=[listener],
            threads=THREADS,
            max_request_body_size=MAX_REQUEST_BYTES,
            ident="quietcell",
        )
        # Waitress shuts down in good order on KeyboardInterrupt.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with worker_alongside() if worker else nullcontext():
            threading.Thread(target=warm_up, args=[app], daemon=True).start()
            print(f"The dashboard is at {_url(listener)} (Ctrl-C stops it)", flush=True)
            server.run()


def _access(host: str, allowed_hosts: Iterable[str]) -> Access:
    password = os.environ.get(PASSWORD_VARIABLE) or None
    names = {name.strip().lower() for name in allowed_hosts}
    # A name on a loopback server means that a proxy lets others in.
    outside = [name for name in (host, *sorted(names)) if not is_loopback(name)]
    if outside and password is None:
        raise InputError(
            f"others can reach a dashboard on {outside[0]}, so it needs a password: "
            f"set {PASSWORD_VARIABLE}"
        )
    if password is not None and len(password) < MIN_PASSWORD_LENGTH:
        raise InputError(f"{PASSWORD_VARIABLE} needs at least {MIN_PASSWORD_LENGTH} characters")
    local_only = is_loopback(host)
    if not local_only:
        names |= {host.lower(), socket.gethostname().lower()}
    return Access(password, frozenset(names), local_only)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(
            f"cannot listen on {host} port {port}: {cause}. Choose another with --host or --port"
        ) from None


def _url(listener: socket.socket) -> str:
    address, port = listener.getsockname()[:2]
    if address in ("0.0.0.0", "::"):
        address = socket.gethostname()
    return f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
