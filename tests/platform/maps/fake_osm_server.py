"""A server on loopback that answers as Nominatim and Overpass document."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit


def reply(body, status=200, headers=None):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    return status, {"Content-Length": str(len(data)), **(headers or {})}, data


def overpass_reply(elements, **more):
    return reply({"version": 0.6, "generator": "Overpass API", "elements": elements, **more})


def nominatim_reply(geometry, lon, lat):
    place = {
        "place_id": 1,
        "osm_type": "relation",
        "osm_id": 1,
        "lon": str(lon),
        "lat": str(lat),
        "importance": 0.5,
        "display_name": "Smalltown, Nowhere",
        "boundingbox": [str(lat), str(lat), str(lon), str(lon)],
        "geojson": geometry,
    }
    return reply([place])


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(urlsplit(self.path).query)

    def do_POST(self):
        self._answer(self.rfile.read(int(self.headers["Content-Length"])).decode())

    def _answer(self, form):
        path = urlsplit(self.path).path
        self.server.requests.append((path, {k: v[0] for k, v in parse_qs(form).items()}))
        queue = self.server.replies.get(path, [reply(b"Not found", 404)])
        status, headers, data = queue.pop(0) if len(queue) > 1 else queue[0]
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@contextmanager
def fake_osm_server():
    """``.replies`` maps ``/search`` and ``/api/interpreter`` to a list, whose last one repeats."""
    server = HTTPServer(("127.0.0.1", 0), _Handler)
    server.replies, server.requests = {}, []
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.environment = {
        "QUIETCELL_OVERPASS_URL": f"{server.url}/api",
        "QUIETCELL_NOMINATIM_URL": server.url,
        "no_proxy": "127.0.0.1",
    }
    thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
    thread.start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
        thread.join()
