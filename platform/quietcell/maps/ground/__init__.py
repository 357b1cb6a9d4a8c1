"""Terrain, surveyed heights and trees, from rasters and point clouds."""

from collections.abc import Iterable
from pathlib import Path

from quietcell.files.paths import FilePath
from quietcell.maps.options import MapOptions
from quietcell.model.city import CityMap


def with_ground(city: CityMap, options: MapOptions) -> CityMap:
    """A city on the ground that the options name, or that its own model brings along."""
    if not (options.ground_files or options.fetch_terrain or city.relief_m is not None):
        return city
    from quietcell.maps.ground.survey import on_ground  # its libraries load slowly

    return on_ground(city, options)


def with_terrain(city: CityMap, paths: Iterable[FilePath]) -> CityMap:
    """A city on the bare earth in these files. With none, the city as it is."""
    terrain = tuple(map(Path, paths))
    return with_ground(city, MapOptions(path=terrain[0], terrain=terrain)) if terrain else city
