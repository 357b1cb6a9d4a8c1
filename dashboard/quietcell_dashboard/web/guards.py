"""The checks that every request passes before the application sees it."""

import hmac
import ipaddress
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug import Request, Response

#: The largest map that a browser may upload. ``quietcell import`` takes larger ones.
MAX_UPLOAD_MB = 64
#: An upload travels as base64, a third larger, inside a little JSON.
MAX_REQUEST_BYTES = MAX_UPLOAD_MB * 1_000_000 * 4 // 3 + 1_000_000

#: Answers without a password, and tells nothing but that the server is up.
HEALTH_PATH = "/health"

WRONG_PASSWORDS_PER_MINUTE = 10


@dataclass(frozen=True)
class Access:
    """Who may use the dashboard."""

    password: str | None = None
    #: Names that the server goes by, besides ``localhost`` and its own addresses.
    host_names: frozenset[str] = frozenset()
    #: Whether it listens on loopback alone, where no other address can be its own.
    local_only: bool = True

    def knows_host(self, header: str) -> bool:
        """Whether a Host header names this server.

        A foreign page reaches a private server by pointing its own name at it (DNS rebinding).
        That takes a name, so plain addresses need no list.
        """
        name = _host_name(header)
        if name == "localhost" or name in self.host_names:
            return True
        return is_loopback(name) or (not self.local_only and _address(name) is not None)


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host == "localhost" or (address is not None and address.is_loopback)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _host_name(header: str) -> str:
    """The name in ``name[:port]``, in lower case; empty if the header is anything else."""
    try:
        parts = urlsplit(f"//{header}")
        _ = parts.port  # Raises unless it is a number.
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.netloc == header and "@" not in header else ""


def _is_cross_site(request: Request) -> bool:
    """Browsers say where a request comes from. Scripts say nothing, and carry no one's login."""
    if request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
        return True
    origin = request.headers.get("Origin")
    host = request.headers["Host"].lower()
    return origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")


def _only_opens_a_page(request: Request) -> bool:
    """A link from elsewhere may lead to a page or a download, which changes nothing."""
    mode = request.headers.get("Sec-Fetch-Mode", "navigate")
    return request.method in ("GET", "HEAD") and mode == "navigate"


class _WrongPasswords:
    """The last minute's wrong passwords by address, to slow guessing."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, str]] = deque()
        self._lock = threading.Lock()

    def add(self, address: str) -> None:
        with self._lock:
            self._recent.append((time.monotonic(), address))

    def count(self, address: str) -> int:
        with self._lock:
            while self._recent and self._recent[0][0] < time.monotonic() - 60:
                self._recent.popleft()
            return sum(source == address for _, source in self._recent)


class Guard:
    """WSGI middleware that refuses foreign hosts, cross-site posts, large bodies and strangers."""

    def __init__(self, application: WSGIApplication, access: Access) -> None:
        self._application = application
        self._access = access
        self._wrong = _WrongPasswords()

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        answer = self._own_answer(Request(environ, populate_request=False))
        return (self._application if answer is None else answer)(environ, start_response)

    def _own_answer(self, request: Request) -> Response | None:
        if not self._access.knows_host(request.headers.get("Host", "")):
            return _text(
                400,
                "This dashboard does not go by that name. "
                "Its operator can add one with: quietcell serve --allow-host NAME",
            )
        if _is_cross_site(request) and not _only_opens_a_page(request):
            return _text(403, "Requests from other sites are refused.")
        if request.path == HEALTH_PATH:
            return _text(200, "ok")
        if (request.content_length or 0) > MAX_REQUEST_BYTES:
            return _text(413, f"Uploads are limited to {MAX_UPLOAD_MB} MB.")
        return self._ask_for_password(request)

    def _ask_for_password(self, request: Request) -> Response | None:
        if self._access.password is None:
            return None
        address = request.remote_addr or ""
        if self._wrong.count(address) >= WRONG_PASSWORDS_PER_MINUTE:
            return _text(429, "Too many wrong passwords. Wait a minute.", {"Retry-After": "60"})
        if login := request.authorization:
            if hmac.compare_digest((login.password or "").encode(), self._access.password.encode()):
                return None
            self._wrong.add(address)
        challenge = {"WWW-Authenticate": 'Basic realm="quietcell", charset="UTF-8"'}
        return _text(401, "Sign in with any user name and the dashboard's password.", challenge)


def _text(status: int, message: str, headers: dict[str, str] | None = None) -> Response:
    return Response(message + "\n", status, headers, mimetype="text/plain")
