"""A scene from a user's file, and the user's coordinates in and out of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.model.coordinates import Bounds, require_lon_lat
from quietcell.readers.solids import read_solids
from quietcell_tracer import Canopy, InputError, Scene, Solid

if TYPE_CHECKING:
    from pyproj import CRS

    from quietcell.model.projection import Projection

Floats = NDArray[np.float64]

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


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

    def scene(self, centre_m: Floats, *, radius_m: float | None, ground: str) -> Scene:
        """The scene of all the solids, or of those within a radius."""
        solids = self.solids
        if radius_m is not None:
            if not radius_m > 0:
                raise InputError(f"--radius-m must be above 0, not {radius_m:g}")
            outlines = np.array([solid.footprint for solid in solids], object)
            near = shapely.dwithin(outlines, shapely.Point(centre_m), radius_m)
            solids = [solids[i] for i in np.flatnonzero(near).tolist()]
        return Scene(solids, ground=ground, canopies=self.canopies)

    def to_metres(self, points: Floats, *, what: str) -> Floats:
        if self.bounds_deg:
            require_lon_lat(points[:, 0], points[:, 1], what=what, near=self.bounds_deg)
        return np.column_stack([self.inward(points[:, :2]), points[:, 2]])

    def from_metres(self, points_m: Floats) -> Floats:
        return np.column_stack([self.outward(points_m[:, :2]), points_m[:, 2]])


def read_scene(path: Path, crs: str | None, *, vegetation: bool = False) -> UserScene:
    """Read a table of solids or a map. ``crs`` is that of the positions, and of a table's outlines.

    It is ``local`` for plain metres, and longitude and latitude by default.
    """
    is_table = any(suffix.lower() in TABLE_SUFFIXES for suffix in path.suffixes[-2:])
    if crs is not None and crs.strip().lower() == "local":
        if not is_table and _is_map_name(path):
            raise InputError(
                f"{path} is a map, which has no local metres: leave out --crs to give longitude"
                " and latitude, or name a system such as EPSG:25832"
            )
        return UserScene(read_solids(path))
    if is_table and crs is None:
        raise InputError(
            f"{path} does not state its coordinates: add --crs local for plain metres, or name a"
            " system such as --crs EPSG:25832"
        )
    system = _system(crs or "EPSG:4326")
    if is_table:
        return _table_scene(path, system)
    from quietcell.maps import read_map

    city = read_map(path)
    canopies = city.tracer_canopies() if vegetation else ()
    notes = [f"{len(city.skipped):,} objects of the map were skipped."] if city.skipped else []
    if share := city.estimated_height_share:
        notes.append(f"The heights of {share:.0%} of the buildings are estimated.")
    scene = UserScene(city.tracer_solids(), canopies, tuple(notes))
    return _projected(scene, city.projection, system, city.extent)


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
        inward=_between(system, projection.epsg),
        outward=_between(projection.epsg, system),
        convergence_deg=projection.convergence_deg(extent_m.centroid.x, extent_m.centroid.y),
        bounds_deg=projection.geometry_to_lonlat(extent_m).bounds if system.is_geographic else None,
    )
