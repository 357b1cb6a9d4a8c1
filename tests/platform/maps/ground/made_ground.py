"""Made-up rasters and clouds over the made-up town, written as each format describes it."""

import laspy
import numpy as np
import pyproj
import rasterio
import shapely

from quietcell.maps import BuildingSolid, CityMap
from quietcell.maps.ground import with_ground
from quietcell.maps.options import MapOptions
from tests.platform.maps.made_maps import ORIGIN_M, PROJECTION

UTM = f"EPSG:{PROJECTION.epsg}"


def slope(x, y):
    return 300 + 0.1 * x - 0.05 * y


def box(x, y, width, depth=None):
    x, y = ORIGIN_M[0] + x, ORIGIN_M[1] + y
    return shapely.box(x, y, x + width, y + (depth or width))


def house(name, *place, height_m=9.0, **more):
    return BuildingSolid(name, name, box(*place), height_m, **{"height_source": "default"} | more)


def town(*solids, vegetation=(), **files):
    """These solids, or three houses, on the ground that some files describe."""
    solids = solids or (house("a", -30, -30, 14), house("b", 0, 0, 20), house("c", 35, -20, 12))
    city = CityMap(PROJECTION.epsg, box(-80, -80, 160), solids, vegetation=vegetation)
    return with_ground(city, MapOptions(path="unread", **files))


def ground(city, x, y):
    return city.ground_m(np.add(x, ORIGIN_M[0]), np.add(y, ORIGIN_M[1]))


def pixels(heights, bounds=(-100, -100, 100, 100), pixel=(2, 2), crs=UTM):
    """A function of the town's metres at the pixels' centres, north first, and their transform."""
    to_file = pyproj.Transformer.from_crs(UTM, crs, always_xy=True)
    west, south, east, north = to_file.transform_bounds(*np.add(bounds, ORIGIN_M * 2))
    shape = round((north - south) / pixel[1]), round((east - west) / pixel[0])
    transform = rasterio.Affine(pixel[0], 0, west, 0, -pixel[1], north)
    rows, columns = np.indices(shape) + 0.5
    x, y = to_file.transform(
        west + columns * pixel[0], north - rows * pixel[1], direction="INVERSE"
    )
    return heights(x - ORIGIN_M[0], y - ORIGIN_M[1]) + np.zeros(shape), transform


def geotiff(path, heights, *, dtype="float32", nodata=None, states=True, edit=None, **grid):
    values, transform = pixels(heights, **grid)
    crs = grid.get("crs", UTM) if states else None
    with rasterio.open(
        path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, dtype, nodata
    ) as file:
        if edit:
            edit(file)
        file.write((values.round() if "int" in dtype else values).astype(dtype), 1)
    return path


def ascii_grid(path, heights, anchor="corner"):
    values, transform = pixels(heights)
    shift = 1 if anchor == "center" else 0
    header = (
        f"ncols 100\nnrows 100\nxll{anchor} {transform.c + shift}\n"
        f"yll{anchor} {transform.f - 200 + shift}\ncellsize 2"
    )
    np.savetxt(path, values, "%.6g", header=header, comments="")
    return path


def xyz_rows(heights):
    x, y = np.mgrid[-100:101:5, -100:101:5].reshape(2, -1)
    return np.column_stack([x + ORIGIN_M[0], y + ORIGIN_M[1], heights(x, y)])


def cloud(path, x, y, z, kind, *, is_first_of_two=False):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets, header.scales = (*ORIGIN_M, 0), (0.01,) * 3
    header.add_crs(pyproj.CRS(UTM))
    points = laspy.LasData(header)
    points.x, points.y, points.z = x + ORIGIN_M[0], y + ORIGIN_M[1], z
    points.classification = np.broadcast_to(kind, x.shape).astype(np.uint8)
    points.return_number = np.ones(len(x), np.uint8)
    points.number_of_returns = np.ones(len(x), np.uint8) + is_first_of_two
    points.write(path)
    return path


def within(x, y, west, south, width, depth=None):
    return (x >= west) & (x < west + width) & (y >= south) & (y < south + (depth or width))
