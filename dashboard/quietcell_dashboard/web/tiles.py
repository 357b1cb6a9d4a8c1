"""Optional background tiles, fetched by the server and warped into a map's UTM frame.

Web tiles are turned against UTM by up to three degrees, so they cannot just be laid beneath.
Fetching them here also keeps visitors' browsers from talking to anyone else.
"""

import math
import urllib.request
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from http.client import HTTPException
from itertools import product

import numpy as np
from numpy.typing import NDArray

from quietcell import InputError, QuietcellError

#: Half the width of the Web Mercator plane (EPSG:3857).
HALF_WORLD_M = math.pi * 6_378_137
MAX_ZOOM = 18
TILES_ACROSS = 4
IMAGE_PIXELS = 1280
MAX_TILE_BYTES = 2_000_000

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class TileSource:
    """A server of PNG or JPEG tiles, such as ``https://tiles.example.org/{z}/{x}/{y}.png``."""

    url: str
    credit: str = ""

    def __post_init__(self) -> None:
        has_slots = all(slot in self.url for slot in ("{z}", "{x}", "{y}"))
        if not has_slots or not self.url.startswith(("http://", "https://")):
            raise InputError("--tiles must be an http(s) URL with {z}, {x} and {y} in it")


@lru_cache(maxsize=16)
def background_png(source: TileSource, epsg: int, bounds_m: Bounds) -> bytes:
    """An image that covers exactly ``bounds_m`` (west, south, east, north)."""
    # GDAL is slow to load, and most servers show no tiles.
    from rasterio import MemoryFile, transform, warp

    west, south, east, north = warp.transform_bounds(epsg, 3857, *bounds_m)
    span_m = max(east - west, north - south)
    zoom = min(MAX_ZOOM, int(math.log2(TILES_ACROSS * 2 * HALF_WORLD_M / span_m)))
    tile_m = 2 * HALF_WORLD_M / 2**zoom
    xs = range(int((west + HALF_WORLD_M) // tile_m), int((east + HALF_WORLD_M) // tile_m) + 1)
    ys = range(int((HALF_WORLD_M - north) // tile_m), int((HALF_WORLD_M - south) // tile_m) + 1)
    mosaic = _mosaic(source, zoom, xs, ys)
    pixel_m = tile_m * len(xs) / mosaic.shape[2]
    corner = (xs[0] * tile_m - HALF_WORLD_M, HALF_WORLD_M - ys[0] * tile_m)
    image = np.zeros((3, IMAGE_PIXELS, IMAGE_PIXELS), np.uint8)
    frame = transform.from_bounds(*bounds_m, IMAGE_PIXELS, IMAGE_PIXELS)
    warp.reproject(
        mosaic,
        image,
        src_transform=transform.from_origin(*corner, pixel_m, pixel_m),
        src_crs="EPSG:3857",
        dst_transform=frame,
        dst_crs=f"EPSG:{epsg}",
        resampling=warp.Resampling.bilinear,
    )
    size = {"width": IMAGE_PIXELS, "height": IMAGE_PIXELS, "count": 3, "dtype": "uint8"}
    with MemoryFile() as file:
        with file.open(driver="PNG", transform=frame, **size) as png:
            png.write(image)
        return bytes(file.read())


def _mosaic(source: TileSource, zoom: int, xs: range, ys: range) -> NDArray[np.uint8]:
    urls = [
        source.url.replace("{z}", str(zoom)).replace("{x}", str(x)).replace("{y}", str(y))
        for y, x in product(ys, xs)
    ]
    try:
        with ThreadPoolExecutor(2) as pool:
            tiles = [_decode(data) for data in pool.map(_fetch, urls)]
        return np.block([tiles[at : at + len(xs)] for at in range(0, len(tiles), len(xs))])
    except (OSError, HTTPException, ValueError) as error:
        raise QuietcellError(f"the tile server gave no usable tiles: {error}") from error


def _fetch(url: str) -> bytes:
    request = urllib.request.Request(url, headers={"User-Agent": "quietcell dashboard"})
    with urllib.request.urlopen(request, timeout=10) as reply:
        return bytes(reply.read(MAX_TILE_BYTES))


def _decode(data: bytes) -> NDArray[np.uint8]:
    """Red, green and blue, shape (3, rows, columns)."""
    from rasterio import MemoryFile, enums, errors

    driver = "PNG" if data.startswith(b"\x89PNG") else "JPEG"
    with (
        warnings.catch_warnings(action="ignore", category=errors.NotGeoreferencedWarning),
        MemoryFile(data) as file,
        file.open(driver=driver) as tile,
    ):
        bands: NDArray[np.uint8] = tile.read()
        if tile.colorinterp[0] is enums.ColorInterp.palette:
            palette = np.array(list(tile.colormap(1).values()), np.uint8)
            return np.moveaxis(palette[bands[0], :3], -1, 0)
        return bands[:3] if len(bands) >= 3 else np.repeat(bands[:1], 3, axis=0)
