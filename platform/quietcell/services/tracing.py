"""A scene from a user's file, and the user's coordinates in and out of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.model.coordinates import METRES_PER_DEGREE, Bounds, require_lon_lat
from quietcell.readers.solids import read_solids
from quietcell_tracer import Canopy, InputError, Scene, Solid, Terrain

if TYPE_CHECKING:
    from pyproj import CRS

    from quietcell.model.city import CityMap
    from quietcell.model.projection import Projection
    from quietcell.model.rasters import TiledRaster

Floats = NDArray[np.float64]

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
#: Of a map, the buildings count that are this near the transmitter, the points or the way between.
MARGIN_M = 500.0


def _unchanged(xy: Floats) -> Floats:
    return xy


@dataclass(frozen=True)
class UserScene:
    """Buildings in metres, and how the user's x and y map to those."""

    solids: Sequence[Solid]
    canopies: Sequence[Canopy] = ()
    notes: tuple[str, ...] = ()
    inward: Callable[[Floats], Floats] = _unchanged
    outward: Callable[[Floats], Floats] = _unchanged
    #: The bearing of the scene's y axis from true north.
    convergence_deg: float = 0.0
    #: The buildings' box, if the user's coordinates are degrees.
    bounds_deg: Bounds | None = None
    #: The UTM zone. None for local metres.
    epsg: int | None = None
    terrain: Terrain | None = None

    def scene(self, centre_m: Floats, *, radius_m: float | None, ground: str) -> Scene:
        """The scene of all the solids, or of those within a radius."""
        solids = self.solids
        if radius_m is not None:
            _require_radius(radius_m)
            outlines = np.array([solid.footprint for solid in solids], object)
            near = shapely.dwithin(outlines, shapely.Point(centre_m), radius_m)
            solids = [solids[i] for i in np.flatnonzero(near).tolist()]
        return Scene(solids, ground=ground, canopies=self.canopies, terrain=self.terrain)

    def to_metres(self, points: Floats, *, what: str) -> Floats:
        if self.bounds_deg:
            require_lon_lat(points[:, 0], points[:, 1], what=what, near=self.bounds_deg)
        return np.column_stack([self.inward(points[:, :2]), points[:, 2]])

    def from_metres(self, points_m: Floats) -> Floats:
        return np.column_stack([self.outward(points_m[:, :2]), points_m[:, 2]])


def _require_radius(radius_m: float) -> None:
    if not radius_m > 0:
        raise InputError(f"--radius-m must be above 0, not {radius_m:g}")


def read_scene(
    path: Path,
    crs: str | None,
    *,
    vegetation: bool = False,
    pitched_roofs: bool = True,
    positions: Floats | None = None,
    radius_m: float | None = None,
    terrain: Sequence[Path] = (),
) -> UserScene:
    """Read a table of solids or a map. ``crs`` is that of the positions, and of a table's outlines.

    It is ``local`` for plain metres, and longitude and latitude by default. With ``positions``,
    the transmitter's and then the points', only their neighbourhood of a map is read, or
    ``radius_m`` around the first. ``terrain`` needs them.
    """
    system = require_crs(path, crs)
    if system is None:
        return _on_terrain(UserScene(read_solids(path)), terrain, positions, None)[0]
    if _is_table(path):
        return _on_terrain(_table_scene(path, system), terrain, positions, crs)[0]
    city, notes = _neighbourhood(path, system, positions, radius_m)
    scene = _projected(UserScene(city.tracer_solids()), city.projection, system, city.extent)
    scene, heights = _on_terrain(scene, terrain, positions, crs or city.source_crs, city.terrain)
    if terrain and heights:
        from quietcell.maps.ground.feet import standing

        city = standing(replace(city, notes=()), heights)
        notes += city.notes
    if city.skipped:
        notes.append(f"{len(city.skipped):,} objects of the map were skipped.")
    if share := city.estimated_height_share:
        notes.append(f"The heights of {share:.0%} of the buildings are estimated.")
    return replace(
        scene,
        solids=[s if pitched_roofs else replace(s, roof=None) for s in city.tracer_solids()],
        canopies=city.tracer_canopies() if vegetation else (),
        notes=(*notes, *scene.notes),
    )


def _neighbourhood(
    path: Path, system: "CRS", positions: Floats | None, radius_m: float | None
) -> tuple["CityMap", list[str]]:
    """The part of a map that matters to some positions, and a note if that is not all of it."""
    from quietcell.maps import read_map
    from quietcell.maps.heights import REACH_M

    if radius_m is not None:
        _require_radius(radius_m)
    if positions is None:
        return read_map(path), []
    spots = positions[: 1 if radius_m else None, :2]
    lonlat = _between(system, 4326)(spots)
    try:
        # A height is estimated from the buildings around it, so those are read too.
        city = read_map(path, window=_window(lonlat, (radius_m or MARGIN_M) + REACH_M))
    except InputError:
        return read_map(path), []  # The whole map tells whether it is at fault, or the positions.
    spots_m = _between(system, city.epsg)(spots)
    if radius_m or not np.isfinite(spots_m).all():
        return city, []
    near = city.near(shapely.multipoints(spots_m).convex_hull.buffer(MARGIN_M))
    if not 0 < len(near.solids) < len(city.solids):
        return city, []
    return near, [
        f"Only the {near.building_count:,} buildings within {MARGIN_M:g} m of the transmitter, the"
        " points and the way between count. --radius-m takes in others."
    ]


def _window(lonlat: Floats, margin_m: float) -> Bounds | None:
    """The box so far around some positions. None if they are no degrees, or it would wrap."""
    if not (np.abs(lonlat) <= (180, 85)).all():
        return None
    margin_deg = margin_m / METRES_PER_DEGREE / np.cos(np.radians([np.abs(lonlat[:, 1]).max(), 0]))
    box = np.array([lonlat.min(axis=0) - margin_deg, lonlat.max(axis=0) + margin_deg])
    west, south, east, north = box.ravel().tolist()
    return (west, south, east, north) if (np.abs(box) <= (180, 90)).all() else None


def _on_terrain(
    scene: UserScene,
    paths: Sequence[Path],
    positions: Floats | None,
    crs: str | None,
    heights: "TiledRaster | None" = None,
) -> tuple[UserScene, "TiledRaster | None"]:
    """The scene on the terrain in some files, or else on ``heights``; and that terrain."""
    if paths:
        from quietcell.maps.ground.survey import read_terrain

        assert positions is not None
        points_m = scene.to_metres(positions, what="the positions")[:, :2]
        footprints = [solid.footprint for solid in scene.solids]
        heights, notes = read_terrain(paths, points_m, footprints, epsg=scene.epsg, crs=crs)
        scene = replace(scene, notes=(*scene.notes, *notes))
    window = heights.window(Terrain, heights.bounds_m) if heights else None
    return replace(scene, terrain=window), heights


def require_crs(path: Path, crs: str | None) -> "CRS | None":
    """The system of the positions that go with a file of buildings. None for local metres."""
    if crs is not None and crs.strip().lower() == "local":
        if not _is_table(path) and _is_map_name(path):
            raise InputError(
                f"{path} is a map, which has no local metres: leave out --crs to give longitude"
                " and latitude, or name a system such as EPSG:25832"
            )
        return None
    if _is_table(path) and crs is None:
        raise InputError(
            f"{path} does not state its coordinates: add --crs local for plain metres, or name a"
            " system such as --crs EPSG:25832"
        )
    return _system(crs or "EPSG:4326")


def _is_table(path: Path) -> bool:
    return any(suffix.lower() in TABLE_SUFFIXES for suffix in path.suffixes[-2:])


def _is_map_name(path: Path) -> bool:
    from quietcell.maps import MAP_SUFFIXES

    return path.suffix.lower() in MAP_SUFFIXES


def _system(crs: str) -> "CRS":
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"--crs takes local or a system such as EPSG:25832, not '{crs}'") from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"--crs {crs} is neither geographic nor projected")
    return system


def _between(source: "CRS | int", target: "CRS | int") -> Callable[[Floats], Floats]:
    from pyproj import Transformer

    transformer = Transformer.from_crs(source, target, always_xy=True)
    return lambda xy: np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))


def _table_scene(path: Path, system: "CRS") -> UserScene:
    from quietcell.model.projection import Projection, utm_epsg

    solids = read_solids(path)
    if not solids:
        raise InputError(f"{path} holds no buildings: for open ground, use --crs local")
    corner = shapely.get_coordinates(solids[0].footprint)[:1]
    projection = Projection(utm_epsg(*_between(system, 4326)(corner)[0].tolist()))
    outlines = shapely.transform([s.footprint for s in solids], _between(system, projection.epsg))
    solids = [replace(s, footprint=outline) for s, outline in zip(solids, outlines, strict=True)]
    extent_m = shapely.box(*shapely.total_bounds(outlines))
    return _projected(UserScene(solids), projection, system, extent_m)


def _projected(
    scene: UserScene,
    projection: "Projection",
    system: "CRS",
    extent_m: shapely.Geometry,
) -> UserScene:
    return replace(
        scene,
        epsg=projection.epsg,
        inward=_between(system, projection.epsg),
        outward=_between(projection.epsg, system),
        convergence_deg=projection.convergence_deg(extent_m.centroid.x, extent_m.centroid.y),
        bounds_deg=projection.geometry_to_lonlat(extent_m).bounds if system.is_geographic else None,
    )
