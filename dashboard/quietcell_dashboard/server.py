"""Start the dashboard under waitress, with a worker beside it."""

import os
import signal
import socket
import threading
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import Any

import waitress

from quietcell import InputError
from quietcell_dashboard import public
from quietcell_dashboard.app import create_app, warm_up
from quietcell_dashboard.web.guards import MAX_REQUEST_BYTES, Access, Guard, is_loopback
from quietcell_dashboard.web.tiles import TileSource
from quietcell_dashboard.web.worker import worker_alongside

PASSWORD_VARIABLE = "QUIETCELL_DASHBOARD_PASSWORD"
MIN_PASSWORD_LENGTH = 8
#: An import or a traced point holds a thread for seconds, and pages must not queue behind it.
THREADS = 12
#: The public view takes no request that has a body.
_PUBLIC_REQUEST_BYTES = 1024


def serve(
    *,
    host: str = "127.0.0.1",
    port: int = 8050,
    allowed_hosts: Iterable[str] = (),
    worker: bool = True,
    tiles_url: str | None = None,
    tiles_credit: str = "",
    public_runs: Sequence[int] = (),
) -> None:
    """Serve until interrupted. Port 0 takes any free port.

    With ``public_runs``, only the residents' page of those runs is served, to anyone.
    """
    names = {name.strip().lower() for name in allowed_hosts}
    if public_runs:
        if tiles_url:
            raise InputError("the public view shows no tiles: leave out --tiles")
        _serve_public(public_runs, host, port, names)
        return
    access = _access(host, names, _password(host, names))
    tiles = TileSource(tiles_url, tiles_credit) if tiles_url else None
    with _listen(host, port) as listener:
        app = create_app(tiles)
        server = _server(Guard(app.server, access), listener, MAX_REQUEST_BYTES)
        with worker_alongside() if worker else nullcontext():
            threading.Thread(target=warm_up, args=[app], daemon=True).start()
            print(f"The dashboard is at {_url(listener)} (Ctrl-C stops it)", flush=True)
            server.run()


def _serve_public(run_ids: Sequence[int], host: str, port: int, names: set[str]) -> None:
    site = Guard(public.create_site(run_ids), _access(host, names, password=None))
    public.forbid_writes()
    with _listen(host, port) as listener:
        server = _server(site, listener, _PUBLIC_REQUEST_BYTES)
        print(f"The public view is at {_url(listener)} (Ctrl-C stops it)", flush=True)
        server.run()


def _server(application: Guard, listener: socket.socket, most_bytes: int) -> Any:
    # Waitress shuts down in good order on KeyboardInterrupt.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return waitress.create_server(
        application,
        sockets=[listener],
        threads=THREADS,
        max_request_body_size=most_bytes,
        ident="quietcell",
    )


def _password(host: str, names: set[str]) -> str | None:
    password = os.environ.get(PASSWORD_VARIABLE) or None
    # A name on a loopback server means that a proxy lets others in.
    outside = [name for name in (host, *sorted(names)) if not is_loopback(name)]
    if outside and password is None:
        raise InputError(
            f"others can reach a dashboard on {outside[0]}, so it needs a password: "
            f"set {PASSWORD_VARIABLE}"
        )
    if password is not None and len(password) < MIN_PASSWORD_LENGTH:
        raise InputError(f"{PASSWORD_VARIABLE} needs at least {MIN_PASSWORD_LENGTH} characters")
    return password


def _access(host: str, names: set[str], password: str | None) -> Access:
    local_only = is_loopback(host)
    if not local_only:
        names = names | {host.lower(), socket.gethostname().lower()}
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
