import re
import socket
from types import SimpleNamespace

import osmnx
import pytest
import shapely
from pyproj import Geod

from quietcell.maps import MapSource, download
from quietcell.maps.download import DownloadError
from quietcell_tracer import InputError
from tests.platform.maps.fake_osm_server import (
    fake_osm_server,
    nominatim_reply,
    overpass_reply,
    reply,
)
from tests.platform.maps.made_maps import lonlat, small_town

OVERPASS = "/api/interpreter"
BOX = (*lonlat(-50, -50), *lonlat(120, 120))
TOWN = overpass_reply(small_town().sorted_elements())


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with fake_osm_server() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        server.pauses_s = []
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=server.pauses_s.append))
        monkeypatch.setattr(osmnx._nominatim, "time", SimpleNamespace(sleep=lambda _: None))
        server.replies[OVERPASS] = [TOWN]
        yield server


def asked_box(server, number=-1):
    [box] = set(re.findall(r"\(([-\d.,]{20,})\)", server.requests[number][1]["data"]))
    south, west, north, east = map(float, box.split(","))
    return west, south, east, north


def test_a_box_gives_the_same_objects_as_a_file_and_leaves_nothing_behind(server, tmp_path):
    resolver, url = socket.getaddrinfo, osmnx.settings.overpass_url
    city = MapSource(bbox=BOX).read()
    assert asked_box(server) == BOX
    assert not list(tmp_path.iterdir())
    assert (socket.getaddrinfo, osmnx.settings.overpass_url) == (resolver, url)
    from_file = small_town().read(tmp_path)
    assert (city.solids, city.streets) == (from_file.solids, from_file.streets)
    assert city.extent.area == pytest.approx(170 * 170, rel=0.01)


def test_around_asks_for_a_square_of_twice_the_radius(server):
    lon, lat = lonlat(30, 30)
    MapSource(around=(lon, lat), radius_m=400).read()
    west, south, east, north = asked_box(server)
    geod = Geod(ellps="WGS84")
    assert geod.inv(west, lat, east, lat)[2] == pytest.approx(800, rel=0.005)
    assert geod.inv(lon, south, lon, north)[2] == pytest.approx(800, rel=0.005)


def test_a_place_is_looked_up_and_named(server):
    found = nominatim_reply(shapely.box(*BOX).__geo_interface__, *lonlat(30, 30))
    server.replies["/search"] = [reply(b"", 429), found]
    city = MapSource(place="Smalltown").read()
    assert server.requests[0][1]["q"] == "Smalltown"
    assert asked_box(server) == BOX
    assert "Smalltown, Nowhere" in city.notes[0]


def test_a_place_without_an_outline_needs_a_radius(server):
    point = {"type": "Point", "coordinates": lonlat(30, 30)}
    server.replies["/search"] = [nominatim_reply(point, *lonlat(30, 30))]
    with pytest.raises(InputError, match="add --radius-m"):
        MapSource(place="Town hall").read()
    assert MapSource(place="Town hall", radius_m=200).read().building_count == 3


def test_an_unknown_place_is_bad_input(server):
    server.replies["/search"] = [reply([])]
    with pytest.raises(InputError, match="knows no place 'Atlantis'"):
        MapSource(place="Atlantis").read()


def test_a_busy_server_is_asked_again_when_it_says(server):
    broken_off = (200, TOWN[1], TOWN[2][:100])
    busy = reply(b"rate_limited", 429, {"Retry-After": "90"})
    server.replies[OVERPASS] = [busy, reply(b"<html>", 504), broken_off, TOWN]
    assert MapSource(bbox=BOX).read().building_count == 3
    assert server.pauses_s == [90, 9, 20]


@pytest.mark.parametrize("asked", ["", "2", "Wed, 21 Oct 2015 07:28:00 GMT"])
def test_status_429_gets_half_a_minute_at_least(server, asked):
    server.replies[OVERPASS] = [reply(b"", 429, {"Retry-After": asked})] * 2 + [TOWN]
    MapSource(bbox=BOX).read()
    assert server.pauses_s == [30, 30]


def test_a_server_that_asks_for_a_day_is_left_alone(server):
    server.replies[OVERPASS] = [reply(b"", 429, {"Retry-After": "86400"}), TOWN]
    with pytest.raises(DownloadError, match="1,440 minutes"):
        MapSource(bbox=BOX).read()
    assert (len(server.requests), server.pauses_s) == (1, [])


def test_a_large_city_comes_in_tiles_and_one_that_fails_in_quarters(server, tmp_path):
    box = (*lonlat(-6000, -6000), *lonlat(6000, 6000))
    server.replies[OVERPASS] = [overpass_reply([], remark="runtime error: Query timed out"), TOWN]
    assert MapSource(bbox=box).read().solids == small_town().read(tmp_path).solids
    tiles = [shapely.box(*asked_box(server, n)) for n in range(1, len(server.requests))]
    assert len(tiles) == 4 + 3 and shapely.union_all(tiles).equals(shapely.box(*box))
    assert sum(tile.area for tile in tiles) == pytest.approx(shapely.box(*box).area)


@pytest.mark.parametrize("status", [429, 504])
@pytest.mark.parametrize("path", [OVERPASS, "/search"])
def test_retries_end(server, status, path):
    server.replies[path] = [reply(b"busy", status)]
    with pytest.raises(DownloadError, match=f"status {status}, 4 times"):
        MapSource(**({"bbox": BOX} if path == OVERPASS else {"place": "Smalltown"})).read()
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (
            overpass_reply(small_town().elements, remark="runtime error: Query timed out"),
            "partial.*Query timed out",
        ),
        (reply(b"bad query", 400), "status 400"),
        (reply(b"<html>Sign in</html>"), "not its JSON"),
        (reply(TOWN[2][:200]), "cut off"),
        (reply([]), "not its JSON"),
        (reply({"hello": 1}), "not valid"),
    ],
)
def test_a_partial_or_strange_reply_is_refused_at_once(server, answer, message):
    server.replies[OVERPASS] = [answer]
    with pytest.raises(DownloadError, match=message):
        MapSource(bbox=BOX).read()
    assert len(server.requests) == 1


def test_an_empty_result_is_bad_input(server):
    server.replies[OVERPASS] = [overpass_reply([])]
    with pytest.raises(InputError, match="no buildings"):
        MapSource(bbox=BOX).read()


def test_the_given_endpoint_wins_and_is_stored(server):
    server.replies["/other/interpreter"] = [TOWN]
    source = MapSource(bbox=BOX, overpass_url=f"{server.url}/other/interpreter")
    MapSource.from_json(source.to_json()).read()
    assert [path for path, _ in server.requests] == ["/other/interpreter"]


def test_a_server_that_is_down_is_named(server):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(DownloadError, match=f"cannot reach {host}"):
            MapSource(bbox=BOX, overpass_url=f"http://{host}/api").read()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"bbox": BOX, "place": "x"}, "exactly one"),
        ({"bbox": (9, 49, 8, 50)}, "WEST,SOUTH,EAST,NORTH"),
        ({"bbox": (8, 49, 9, 50)}, "limit for a download"),
        ({"bbox": BOX, "radius_m": 5}, "goes with"),
        ({"bbox": BOX, "overpass_url": "overpass"}, "not an http"),
        ({"bbox": BOX, "height_column": "h"}, "for building models"),
        ({"around": (8, 49)}, "needs --radius-m"),
        ({"around": (8, 49), "radius_m": float("nan")}, "must be from"),
        ({"around": (-33.9, 151.2), "radius_m": 100}, "swapped"),
        ({"around": (179.9999, 0), "radius_m": 100}, "antimeridian"),
    ],
)
def test_bad_requests_never_reach_the_server(server, options, message):
    with pytest.raises(InputError, match=message):
        MapSource(**options).read()
    assert not server.requests
