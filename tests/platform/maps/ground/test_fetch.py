"""Terrain from a server on loopback that answers as Mapterhorn documents."""

import numpy as np
import pyproj
import pytest
import rasterio

from quietcell import InputError
from quietcell.maps import MapSource
from quietcell.maps.download import DownloadError
from tests.platform.maps.fake_osm_server import (
    fake_osm_server,
    nominatim_reply,
    overpass_reply,
    reply,
)
from tests.platform.maps.ground.made_ground import UTM, ground, town
from tests.platform.maps.made_maps import ORIGIN_M, lonlat, small_town

WORLD_M = 40_075_016.686


def tile_reply(zoom, column, row, driver):
    """The plane z = 500 + x / 20 of the town, in Terrarium's colours."""
    down, across = (np.indices((64, 64)) + 0.5) / 64
    web_m = ((column + across) / 2**zoom - 0.5) * WORLD_M, (0.5 - (row + down) / 2**zoom) * WORLD_M
    x, _ = pyproj.Transformer.from_crs(3857, UTM, always_xy=True).transform(*web_m)
    code = np.rint((500 + (x - ORIGIN_M[0]) / 20 + 32768) * 256).astype(int)
    options = {"lossless": True} if driver == "WEBP" else {}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver, 64, 64, 3, dtype="uint8", **options) as image:
            image.write(np.array([code >> 16, code >> 8 & 255, code & 255], np.uint8))
        return reply(memory.read())


class Tiles(dict):
    """Replies, with a tile for any address at one zoom."""

    zoom, driver = 14, "WEBP"

    def get(self, path, default):
        if path.startswith(f"/{self.zoom}/") and path not in self:
            return [tile_reply(*map(int, path.split("/")[1:]), self.driver)]
        return super().get(path, default)


@pytest.fixture
def server(monkeypatch):
    with fake_osm_server() as server:
        server.replies = Tiles()
        address = {"QUIETCELL_TERRAIN_URL": server.url + "/{z}/{x}/{y}"}
        for name, value in (server.environment | address).items():
            monkeypatch.setenv(name, value)
        yield server


pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def test_a_place_gets_its_terrain_only_when_asked(server):
    point = {"type": "Point", "coordinates": lonlat(0, 0)}
    server.replies["/search"] = [nominatim_reply(point, *lonlat(0, 0))]
    server.replies["/api/interpreter"] = [overpass_reply(small_town().elements)]
    assert MapSource(place="Smalltown", radius_m=200).read().terrain is None
    assert len(server.requests) == 2
    city = MapSource(place="Smalltown", radius_m=200, fetch_terrain=True).read()
    x = np.linspace(-1500, 1500, 500)
    assert ground(city, x, x) == pytest.approx(500 + x / 20, abs=0.02)
    assert "127.0.0.1" in city.credit and "surface model" not in " ".join(city.notes)


def test_where_there_is_only_the_global_model_that_is_said(server):
    server.replies.zoom, server.replies.driver = 12, "PNG"
    city = town(fetch_terrain=True)
    assert ground(city, 40, 0) == pytest.approx(502, abs=0.02)
    assert "surface model" in " ".join(city.notes)


def test_a_server_without_tiles_or_with_other_things_is_an_error(server):
    server.replies.zoom = None
    with pytest.raises(DownloadError, match="has no terrain"):
        town(fetch_terrain=True)
    server.replies[server.requests[0][0]] = [reply(b"<html>Sign in</html>")]
    with pytest.raises(DownloadError, match="neither WebP nor PNG"):
        town(fetch_terrain=True)
    with pytest.raises(InputError, match="needs"):
        town(fetch_terrain=True, terrain_url=server.url)
