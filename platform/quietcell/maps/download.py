"""An area of OpenStreetMap, fetched through OSMnx from Nominatim and Overpass."""

import math
import os
import re
import socket
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from itertools import pairwise
from logging import getLogger
from typing import Any, TypeVar
from urllib.parse import urlsplit

import numpy as np
import osmnx
import requests
import shapely
from osmnx._errors import InsufficientResponseError
from osmnx._overpass import _overpass_request

from quietcell.files.messages import quoted
from quietcell.maps.features import Box, Log, RawMap
from quietcell.maps.options import MapOptions
from quietcell.maps.osm.assembly import assemble
from quietcell.maps.osm.elements import Elements
from quietcell.maps.osm.formats import parse_json
from quietcell.maps.tags import ROLES
from quietcell.model.coordinates import METRES_PER_DEGREE
from quietcell.version import __version__
from quietcell_tracer.errors import InputError, QuietcellError

OVERPASS_URL = "https://overpass-api.de/api"
NOMINATIM_URL = "https://nominatim.openstreetmap.org"
#: The pause before each further attempt, where the server names none.
RETRY_PAUSES_S = (3.0, 9.0, 20.0)
#: What Overpass's usage policy asks for after status 429.
RATE_LIMIT_PAUSE_S = 30.0
#: A server that asks for a longer pause is given up on.
MAX_PAUSE_S = 600.0
BUSY_STATUSES = (429, 502, 503, 504)
#: How long Overpass may work on the query. The client waits a little longer, for its remark.
QUERY_TIMEOUT_S = 180
MAX_AREA_KM2 = 2_600.0
#: A larger area is asked for in tiles. One that the server cannot finish is quartered, unless it
#: is smaller than the second size.
MAX_TILE_KM2 = 50.0
MIN_SPLIT_KM2 = 4.0

_T = TypeVar("_T")
# OSMnx has only global settings.
_settings_lock = threading.Lock()


class DownloadError(QuietcellError):
    """A server did not deliver. Trying later may help."""


def download(source: MapOptions, log: Log) -> RawMap:
    """Everything that quietcell reads in the box of a source."""
    overpass = _endpoint(source.overpass_url, "OVERPASS", OVERPASS_URL).removesuffix("/interpreter")
    nominatim = _endpoint(source.nominatim_url, "NOMINATIM", NOMINATIM_URL).removesuffix("/search")
    with _osmnx_settings(overpass_url=overpass, nominatim_url=nominatim):
        box = _box(source, log)
        _require_modest(box)
        elements = Elements()
        for tile in _tiles(box, MAX_TILE_KM2):
            _fetch(overpass, tile, elements)
    if not elements.ways:
        raise InputError(
            f"OpenStreetMap has no buildings in the box {', '.join(f'{side:g}' for side in box)}."
            " Check that the longitude comes first"
        )
    return replace(assemble(elements, log), bounds=shapely.box(*box))


def _fetch(url: str, box: Box, elements: Elements) -> None:
    """Add what is in a box. Objects that two boxes share count once."""
    # OSMnx's public functions drop the objects that they cannot assemble, and the remark.
    reply = _patiently(url, lambda: _overpass_request(OrderedDict(data=query(box))))
    too_much = re.search("timed out|out of memory", str(reply.get("remark")))
    if too_much and (area_km2 := math.prod(_sides_km(box))) > MIN_SPLIT_KM2:
        getLogger("quietcell").warning("Overpass gave up on %.0f km²; asking in parts.", area_km2)
        for tile in _tiles(box, area_km2 / 3):
            _fetch(url, tile, elements)
        return
    try:
        parse_json(reply, elements)
    except InputError as error:
        raise DownloadError(f"{error}. Try again later, or a smaller area") from error


def _sides_km(box: Box) -> tuple[float, float]:
    west, south, east, north = box
    degree_km = METRES_PER_DEGREE / 1e3
    narrowing = math.cos(math.radians(south + north) / 2)
    return (east - west) * degree_km * narrowing, (north - south) * degree_km


def _tiles(box: Box, max_km2: float) -> list[Box]:
    """Equal boxes that fill a box."""
    sides_km = _sides_km(box)
    if math.prod(sides_km) <= max_km2:
        return [box]
    lons, lats = (
        np.linspace(low, high, math.ceil(side_km / math.sqrt(max_km2)) + 1)
        for low, high, side_km in zip(box[:2], box[2:], sides_km, strict=True)
    )
    return [_rounded((w, s, e, n)) for s, n in pairwise(lats) for w, e in pairwise(lons)]


def query(box: Box) -> str:
    """Overpass QL for every object that has a role, with its ways and nodes."""
    west, south, east, north = box
    filters = dict.fromkeys(
        f'["{key}"]' if values is None else f'["{key}"~"^({"|".join(values)})$"]'
        for rule in ROLES.values()
        for key, values in rule.items()
    )
    area = f"({south:.7f},{west:.7f},{north:.7f},{east:.7f})"
    wanted = "".join(f"nwr{each}{area};" for each in filters)
    wanted += f'node["addr:housenumber"]{area};'
    return f"[out:json][timeout:{QUERY_TIMEOUT_S}];({wanted});(._;>;);out body qt;"


def _endpoint(given: str | None, service: str, default: str) -> str:
    url = given or os.environ.get(f"QUIETCELL_{service}_URL") or default
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"the {service.title()} endpoint {quoted(url)} is not an http(s) address")
    return url.rstrip("/")


def _raise_for_status(response: requests.Response, **_: Any) -> None:
    response.raise_for_status()


@contextmanager
def _osmnx_settings(**urls: str) -> Iterator[None]:
    wanted = urls | {
        "use_cache": False,
        "doh_url_template": None,
        "overpass_rate_limit": False,
        "requests_timeout": QUERY_TIMEOUT_S + 15,
        "http_user_agent": f"quietcell/{__version__} (OSMnx)",
        # Raising here comes before OSMnx's own retries, which never end.
        "requests_kwargs": {"hooks": {"response": _raise_for_status}},
    }
    with _settings_lock:
        before = {name: getattr(osmnx.settings, name) for name in wanted}
        resolver = socket.getaddrinfo
        vars(osmnx.settings).update(wanted)
        try:
            yield
        finally:
            vars(osmnx.settings).update(before)
            # OSMnx pins the server's address for the whole process.
            socket.getaddrinfo = resolver


def _patiently(url: str, request: Callable[[], _T]) -> _T:
    """Make a request, again a few times if the server is busy or the reply breaks off."""
    host, pauses_s = urlsplit(url).netloc.rpartition("@")[2], list(RETRY_PAUSES_S)
    while True:
        asked_s, least_s = None, 0.0
        try:
            return request()
        except requests.HTTPError as error:
            assert error.response is not None
            status = error.response.status_code
            trouble = f"{host} answered with HTTP status {status}"
            if status not in BUSY_STATUSES:
                raise DownloadError(trouble) from error
            asked_s = _retry_after_s(error.response.headers.get("Retry-After", ""))
            least_s = RATE_LIMIT_PAUSE_S if status == 429 else 0
            if asked_s is not None and asked_s > MAX_PAUSE_S:
                raise DownloadError(
                    f"{trouble}, and asks for a pause of {asked_s / 60:,.0f} minutes"
                ) from error
        except requests.exceptions.ChunkedEncodingError:
            trouble = f"the reply of {host} broke off"
        except requests.Timeout as error:
            raise DownloadError(f"{host} did not answer in time. Try a smaller area") from error
        except requests.RequestException as error:
            raise DownloadError(f"cannot reach {host}. Offline, import a file") from error
        except InsufficientResponseError as error:
            if not isinstance(error.__cause__, ValueError) and "did not return a" not in str(error):
                raise
            raise DownloadError(f"the reply of {host} is cut off, or is not its JSON") from error
        if not pauses_s:
            attempts = len(RETRY_PAUSES_S) + 1
            raise DownloadError(f"{trouble}, {attempts} times in a row. Try again later")
        pause_s = pauses_s.pop(0)
        pause_s = max(pause_s if asked_s is None else asked_s, least_s)
        getLogger("quietcell").warning("%s; trying again in %.0f s.", trouble, pause_s)
        time.sleep(pause_s)


def _retry_after_s(header: str) -> float | None:
    """It gives seconds or a date."""
    if header.strip().isdecimal():
        return float(header)
    try:
        return max((parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds(), 0)
    except (TypeError, ValueError):
        return None


def _box(source: MapOptions, log: Log) -> Box:
    """A place gives the box around it, as buildings across its border shadow and reflect too."""
    if source.bbox is not None:
        return source.bbox
    centre = source.around
    if source.place is not None:
        outline, centre = _geocode(source.place, log, outline=source.radius_m is None)
        if source.radius_m is None:
            return _rounded(outline.bounds)
    assert centre is not None and source.radius_m is not None
    return _rounded(osmnx.utils_geo.bbox_from_point(centre[::-1], source.radius_m))


def _rounded(box: Box) -> Box:
    west, south, east, north = (round(float(side), 7) for side in box)
    return west, south, east, north


def _geocode(place: str, log: Log, *, outline: bool) -> tuple[Any, tuple[float, float]]:
    url = osmnx.settings.nominatim_url
    try:
        found = _patiently(
            url, lambda: osmnx.geocode_to_gdf(place, which_result=None if outline else 1)
        ).iloc[0]
    except InsufficientResponseError:
        raise InputError(f"Nominatim knows no place {quoted(place)}") from None
    except (TypeError, KeyError, ValueError) as error:
        if "(Multi)Polygon" in str(error):
            raise InputError(f"{quoted(place)} has no outline: add --radius-m") from None
        raise DownloadError(f"Nominatim's reply is not as documented ({error!r})") from error
    name = str(found.get("display_name", place))
    log.notes.append(f"Nominatim took {quoted(place)} for {quoted(name, limit=200)}.")
    return found.geometry, (float(found["lon"]), float(found["lat"]))


def _require_modest(box: Box) -> None:
    west, south, east, north = box
    if not (west >= -180 and east <= 180 and south >= -90 and north <= 90):
        raise InputError("the area crosses the antimeridian or a pole: import a file of it")
    if (area_km2 := math.prod(_sides_km(box))) > MAX_AREA_KM2:
        raise InputError(
            f"the area has {area_km2:,.0f} km², and the limit for a download is"
            f" {MAX_AREA_KM2:,.0f}: choose a smaller one, or import a file"
        )
