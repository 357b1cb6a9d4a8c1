"""Drive tests whose right answer is known, through a town that is nearly empty."""

import numpy as np

import quietcell
from tests.platform.maps.made_maps import Town, lonlat

MAST_M = (0.0, 0.0, 25.0)
TX = (*lonlat(0, 0), MAST_M[2])


def write_town(folder):
    """Sheds mark the map's corners. A block stands east of the mast."""
    town = Town()
    for corner in (-300, 300):
        town.box(corner, corner, 3, "building=shed")
    town.box(40, -20, 12, "building=yes|height=18|name=Block", depth=40)
    return town.write(folder / "town.osm")


def lattice(step_m=20):
    """Outdoor places, each in the middle of a bin."""
    axis = np.arange(-140, 141, step_m) + 2.5
    return [
        (x, y)
        for x in axis
        for y in axis
        if np.hypot(x, y) > 25 and not (38 < x < 54 and abs(y) < 22)
    ]


def write_drive(path, rows, header="lon,lat,rsrp"):
    """Each row is x, y and then its other cells."""
    lines = [",".join(map(str, (*lonlat(x, y), *rest))) for x, y, *rest in rows]
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


def validate(folder, rows, **options):
    drive = write_drive(folder / "drive.csv", rows, options.pop("header", "lon,lat,rsrp"))
    return quietcell.validate(
        drive, write_town(folder), **{"tx": TX, "frequency_mhz": 3500} | options
    )
