"""From a flat city and the files of a survey to a city on its ground."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError

from quietcell.maps.ground.canopy import with_canopy
from quietcell.maps.ground.clouds import Cloud
from quietcell.maps.ground.feet import standing
from quietcell.maps.ground.formats import CLOUD, SurveyFile, survey_files
from quietcell.maps.ground.frames import Setting
from quietcell.maps.ground.heights import Kind, require_fine, with_heights
from quietcell.maps.ground.mosaic import Mosaic
from quietcell.maps.ground.sheets import Heights, HeightSource, Lattice, widened
from quietcell.maps.ground.terrain import BareEarth, require_bare_earth, terrain_of
from quietcell.maps.options import MapOptions
from quietcell.model.city import CityMap
from quietcell.model.projection import Floats
from quietcell.model.rasters import Bounds, TiledRaster
from quietcell_tracer import InputError

#: Terrain is kept this far around the map, for the masts that stand beyond its edge.
MARGIN_M = 2000.0
#: A trace takes the terrain this far around its points and buildings, and this fine.
TRACE_MARGIN_M, TRACE_FINEST_M = 200.0, 1.0


@contextmanager
def _setting(**values: Any) -> Iterator[Setting]:
    gdal = rasterio.Env(GDAL_CACHEMAX=64 << 20, GTIFF_REPORT_COMPD_CS=True)
    with (
        tempfile.TemporaryDirectory(prefix="quietcell-") as scratch,
        gdal,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield Setting(scratch=Path(scratch), **values)


def on_ground(city: CityMap, options: MapOptions) -> CityMap:
    """The city with the terrain, heights and trees that the options name."""
    built = shapely.STRtree([solid.footprint for solid in city.solids])
    with _setting(
        epsg=city.epsg,
        wanted_m=widened(city.extent.bounds, MARGIN_M),
        crs=options.ground_crs,
        unit=options.ground_unit,
        likely_crs=tuple(filter(None, (options.crs, city.source_crs))),
    ) as setting:
        terrain, surface, heights, canopy = (
            survey_files(paths, setting.scratch)
            for paths in (
                options.terrain,
                options.surface,
                options.building_heights,
                options.canopy,
            )
        )
        credit = options.ground_credit
        if options.fetch_terrain:
            from quietcell.maps.ground.fetch import fetch_terrain  # OSMnx loads slowly

            terrain, fetched_from = fetch_terrain(options.terrain_url, setting)
            credit = ", ".join(filter(None, (fetched_from, credit)))
        rasters, cloud = _surfaces(surface, setting)
        ground = _ground(city, terrain, rasters, cloud, setting, built)
        if ground:
            spots_m = shapely.get_coordinates(shapely.centroid(built.geometries))
            bare = terrain_of(ground, setting, spots_m)
            if terrain:
                require_bare_earth(bare, ground, built)
            city = standing(city, bare)
        surveys: list[tuple[HeightSource, Kind]] = []
        if heights:
            surveys.append((Mosaic(heights, setting, nearest=True), "heights"))
        if cloud:
            surveys.append(
                (cloud.roofs, "buildings" if cloud.has_classified_buildings else "surface")
            )
        if rasters:
            surveys.append((rasters, "surface"))
        for source, kind in surveys:
            city = with_heights(city, source, kind, setting)
        if canopy:
            trees = Mosaic(canopy, setting, nearest=True)
            city = with_canopy(city, trees, setting, built, is_cloud=False)
        elif cloud and cloud.crowns:
            city = with_canopy(city, cloud.crowns, setting, built, is_cloud=True)
    return replace(
        city,
        notes=(*city.notes, *setting.notes),
        credit=f"{city.credit}; ground: {credit}" if credit else city.credit,
        relief_m=None,
    )


def _surfaces(files: Sequence[SurveyFile], setting: Setting) -> tuple[Mosaic | None, Cloud | None]:
    clouds = [file for file in files if file.driver == CLOUD]
    rasters = [file for file in files if file.driver != CLOUD]
    mosaic = Mosaic(rasters, setting, nearest=True) if rasters else None
    if mosaic:
        require_fine(mosaic)
    return mosaic, Cloud(clouds, setting) if clouds else None


def _ground(
    city: CityMap,
    terrain: Sequence[SurveyFile],
    surface: Mosaic | None,
    cloud: Cloud | None,
    setting: Setting,
    built: shapely.STRtree,
) -> HeightSource | None:
    """The best of the sources of bare earth. None also where a city keeps the terrain it has."""
    if terrain:
        return _bare_files(terrain, setting, built)
    if city.terrain:
        return None
    if cloud:
        return cloud.ground or BareEarth(cloud.lowest, built)
    if surface:
        return BareEarth(surface, built)
    if city.relief_m is not None:
        try:
            return _Mesh(city.relief_m.reshape(-1, 3))
        except (QhullError, ValueError):
            setting.note("The city model's own terrain spans no ground, and is left out.")
    return None


def _bare_files(
    files: Sequence[SurveyFile], setting: Setting, built: shapely.STRtree
) -> HeightSource:
    if all(file.driver == CLOUD for file in files):
        cloud = Cloud(files, setting)
        return cloud.ground or BareEarth(cloud.lowest, built)
    return Mosaic(files, setting)


class _Mesh:
    """The corners of a city model's terrain, linear in between. A ``HeightSource``."""

    name, pixel_m, anchor_m = "the city model", 2.0, (0.0, 0.0)

    def __init__(self, corners_m: Floats) -> None:
        corners_m = np.unique(corners_m, axis=0)
        self._low_m, high_m = corners_m[:, :2].min(axis=0), corners_m[:, :2].max(axis=0)
        self.bounds_m: Bounds = (*self._low_m.tolist(), *high_m.tolist())
        self._heights_m = LinearNDInterpolator(corners_m[:, :2] - self._low_m, corners_m[:, 2])

    def read(self, lattice: Lattice) -> Heights:
        x_m, y_m = lattice.x_m - self._low_m[0], lattice.y_m - self._low_m[1]
        return np.asarray(self._heights_m(x_m, y_m), np.float32)


def read_terrain(
    paths: Sequence[Path],
    points_m: Floats,
    footprints: Sequence[shapely.Geometry],
    *,
    epsg: int | None,
    crs: str | None = None,
) -> tuple[TiledRaster, list[str]]:
    """The terrain under some points and buildings, and notes on it.

    ``epsg`` is their UTM zone, or None for local metres, which the files are then in too. ``crs``
    is the likeliest system of a file that states none.
    """
    if not np.isfinite(points_m).all():
        raise InputError("a position is not finite, or lies on the far side of the Earth")
    bounds_m = shapely.total_bounds([shapely.multipoints(points_m), *footprints])
    wanted_m, built = widened(bounds_m, TRACE_MARGIN_M), shapely.STRtree(footprints)
    with _setting(epsg=epsg, wanted_m=wanted_m, likely_crs=(crs,) if crs else ()) as setting:
        source = _bare_files(survey_files(paths, setting.scratch), setting, built)
        terrain = terrain_of(source, setting, points_m, what="points", finest_m=TRACE_FINEST_M)
        require_bare_earth(terrain, source, built)
    return terrain, setting.notes
