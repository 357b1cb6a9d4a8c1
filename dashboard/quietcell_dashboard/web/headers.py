"""Response headers that keep the browser to this server, and compression."""

import gzip
from collections.abc import Sequence
from functools import lru_cache

from flask import Flask, Response, request

_COMPRESSIBLE = ("text/", "application/json", "application/javascript")
#: Below about one packet, compression saves nothing.
_WORTH_COMPRESSING_BYTES = 1400


def add_headers(server: Flask, script_hashes: Sequence[str]) -> None:
    """Have browsers load nothing from elsewhere, and run no script that the server did not send."""
    policy = "; ".join(
        [
            "default-src 'self'",
            f"script-src 'self' {' '.join(script_hashes)}",
            # Mantine and Plotly write their styles at run time, and Plotly draws cells as an image.
            "style-src 'self' 'unsafe-inline'",
            "img-src 'self' data: blob:",
            "base-uri 'none'",
            "form-action 'self'",
            "frame-ancestors 'none'",
        ]
    )

    @server.after_request
    def secure(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", policy)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        return response


def add_compression(server: Flask) -> None:
    """Send text gzipped: the scripts shrink to less than a third."""

    @server.after_request
    def compress(response: Response) -> Response:
        if response.direct_passthrough or response.status_code != 200:
            return response
        body = response.get_data()
        compressible = (response.mimetype or "").startswith(_COMPRESSIBLE)
        if not compressible or len(body) < _WORTH_COMPRESSING_BYTES:
            return response
        response.vary.add("Accept-Encoding")
        if request.accept_encodings["gzip"]:
            is_script = request.path.startswith("/_dash-component-suites/")
            response.set_data(_packed_script(body) if is_script else gzip.compress(body, 1))
            response.headers["Content-Encoding"] = "gzip"
        return response


@lru_cache(maxsize=32)
def _packed_script(body: bytes) -> bytes:
    return gzip.compress(body, 5)
