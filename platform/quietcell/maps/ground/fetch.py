"""Open terrain from a server of Terrarium tiles: pictures whose colours are heights."""

import itertools
import math
from functools import partial
from pathlib import Path

import numpy as np
import pyproj
import rasterio
import requests

from quietcell.files.messages import quoted
from quietcell.maps.download import DownloadError, _endpoint, _patiently
from quietcell.maps.ground.formats import SurveyFile, write_geotiff
from quietcell.maps.ground.frames import Setting
from quietcell.version import __version__
from quietcell_tracer import InputError

TERRAIN_URL = "https://tiles.mapterhorn.com/{z}/{x}/{y}.webp"
TERRAIN_CREDIT = "© Mapterhorn, mapterhorn.com/attribution"
#: 5 m at the equator. Mapterhorn has it where a national bare-earth model is open.
FINEST_ZOOM = 14
#: It has this everywhere on land, from Copernicus GLO-30 where there is nothing better.
GLOBAL_ZOOM = 12
MAX_TILES = 400
MAX_TILE_BYTES = 5_000_000
TIMEOUT_S = 60

_WEB_MERCATOR = "EPSG:3857"
_WORLD_M = 2 * math.pi * 6_378_137


def fetch_terrain(url: str | None, setting: Setting) -> tuple[list[SurveyFile], str]:
    """The tiles over the wanted box, as GeoTIFFs, and whom to credit."""
    template = _endpoint(url, "TERRAIN", TERRAIN_URL)
    if not all(f"{{{letter}}}" in template for letter in "zxy"):
        raise InputError(f"the terrain's address {quoted(template)} needs {{z}}, {{x}} and {{y}}")
    to_web = pyproj.Transformer.from_crs(setting.epsg, _WEB_MERCATOR, always_xy=True)
    west, south, east, north = np.divide(to_web.transform_bounds(*setting.wanted_m), _WORLD_M)
    for finest in range(FINEST_ZOOM, -1, -1):
        columns, rows = (
            range(int(low * 2**finest), int(high * 2**finest) + 1)
            for low, high in ((0.5 + west, 0.5 + east), (0.5 - north, 0.5 - south))
        )
        if len(columns) * len(rows) <= MAX_TILES:
            break
    host = requests.utils.urlparse(template).hostname  # type: ignore[attr-defined]
    wanted, files = set(itertools.product(columns, rows)), []
    with requests.Session() as session:
        session.headers["User-Agent"] = f"quietcell/{__version__}"
        for zoom in range(finest, min(finest, GLOBAL_ZOOM) - 1, -1):
            lacking = set()
            for x, y in sorted(wanted):
                address = (
                    template.replace("{z}", str(zoom)).replace("{x}", str(x)).replace("{y}", str(y))
                )
                if picture := _patiently(address, partial(_get, session, address)):
                    target = setting.scratch / f"{zoom}-{x}-{y}.tif"
                    _save(picture, (zoom, x, y), target)
                    files.append(SurveyFile(f"{host}'s tile {target.stem}", target, "GTiff"))
                    if zoom <= GLOBAL_ZOOM:
                        setting.note(
                            "Some or all of the fetched terrain is coarse, and may be Copernicus"
                            " GLO-30. That is a surface model: in a town it holds part of the"
                            " buildings and trees, which then count twice."
                        )
                else:
                    lacking.add((x // 2, y // 2))
            wanted = lacking
    if not files:
        raise DownloadError(f"{host} has no terrain for this place: give a file with --terrain")
    return files, TERRAIN_CREDIT if template == TERRAIN_URL else str(host)


def _get(session: requests.Session, address: str) -> bytes:
    """Empty if the server has no such tile."""
    with session.get(address, timeout=TIMEOUT_S, stream=True) as reply:
        if reply.status_code == 404:
            return b""
        reply.raise_for_status()
        content = b""
        for chunk in reply.iter_content(1 << 18):
            content += chunk
            if len(content) > MAX_TILE_BYTES:
                raise DownloadError(f"a terrain tile is over {MAX_TILE_BYTES / 1e6:g} MB")
        return content


def _save(picture: bytes, tile: tuple[int, int, int], target: Path) -> None:
    driver = "PNG" if picture.startswith(b"\x89PNG") else "WEBP"
    try:
        with rasterio.MemoryFile(picture) as memory, memory.open(driver=driver) as image:
            if image.count < 3 or not image.width == image.height <= 1024:
                raise DownloadError("a terrain tile is not a square picture in three colours")
            red, green, blue = image.read((1, 2, 3)).astype(np.float64)
    except rasterio.errors.RasterioError as error:
        raise DownloadError("a terrain tile is cut off, or is neither WebP nor PNG") from error
    zoom, x, y = tile
    side_m = _WORLD_M / 2**zoom
    west_m, north_m, pixel_m = (
        x * side_m - _WORLD_M / 2,
        _WORLD_M / 2 - y * side_m,
        side_m / len(red),
    )
    transform = rasterio.Affine(pixel_m, 0, west_m, 0, -pixel_m, north_m)
    write_geotiff(target, red * 256 + green + blue / 256 - 32768, transform, _WEB_MERCATOR)
