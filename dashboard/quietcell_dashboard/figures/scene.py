"""A run in three dimensions: terrain and buildings, coloured by their exposure."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from quietcell import CityMap, Run
from quietcell.model.city import BuildingSolid
from quietcell.present.figures import padded, theme
from quietcell_analytics.facades import FACADE, FLOOR_HEIGHT_M, FROM_WALL_M
from quietcell_dashboard.figures import run_map

Floats = NDArray[np.float64]

#: A wall is cut into panels of a floor's height and this width, or wider where that gives too many.
_PANEL_M, _MOST_PANELS = 2.5, 25_000
#: A panel takes the value of its floor's nearest window, if there is one so near.
_WINDOW_REACH_M = 8.0
_GROUND_SQUARES = 120
_AROUND_AREA_M = 20.0
_WALL, _ROOF, _GROUND = "#c9cfd6", "#eceff2", "#dedcd3"
#: Colours that stand for values are lit evenly, so that they can be read off the scale.
#: Plotly leaves a triangle unlit if it is smaller than its epsilon.
_MATT = {"specular": 0.0, "fresnel": 0.0, "facenormalsepsilon": 0, "vertexnormalsepsilon": 0}
_EVEN = _MATT | {"ambient": 0.9, "diffuse": 0.18}
_SHADED = _MATT | {"ambient": 0.7, "diffuse": 0.4}


class Scene:
    """Takes the city's coordinates. With terrain, heights are above the sea."""

    def __init__(self, run: Run, city: CityMap, bounds_m: Sequence[float]) -> None:
        self.run, self.city, self.region = run, city, shapely.box(*bounds_m)
        self.origin_m = np.append(self.region.centroid.coords[0], 0.0)
        self.figure = theme.new_figure(
            margin={"l": 0, "r": 0, "t": 0, "b": 0}, showlegend=False, paper_bgcolor="rgba(0,0,0,0)"
        )
        self._heights_m: list[float] = []
        self._add_ground()
        self._add_buildings()
        for number, planned in enumerate(run.masts, 1):
            if shapely.intersects_xy(self.region, *planned.mast.position_m[:2]):
                top_m = self.lifted(planned.mast.position_m)
                self.line(
                    np.subtract(top_m, [(0, 0, planned.mast.height_m), (0, 0, 0)]), theme.INK, 4
                )
                self.mark(top_m, "Mast" + f" {number}" * (len(run.masts) > 1), theme.MAST)

    def lifted(self, points_m: ArrayLike) -> Floats:
        """Points whose heights are above the ground, as the scene takes them."""
        lifted_m = np.array(points_m, float)
        lifted_m[..., 2] += self.city.ground_m(lifted_m[..., 0], lifted_m[..., 1])
        return lifted_m

    def _xyz(self, points_m: ArrayLike) -> dict[str, NDArray[np.float32]]:
        local_m = (np.reshape(points_m, (-1, 3)) - self.origin_m).astype(np.float32)
        self._heights_m += [np.nanmin(local_m[:, 2]), np.nanmax(local_m[:, 2])]
        return dict(zip("xyz", local_m.T, strict=True))

    def line(self, points_m: ArrayLike, colour: str, width: float, tip: str = "") -> None:
        hover = {"hovertemplate": f"{tip}<extra></extra>"} if tip else {"hoverinfo": "skip"}
        look = {"color": colour, "width": width}
        self.figure.add_scatter3d(**self._xyz(points_m), mode="lines", line=look, **hover)

    def mark(self, point_m: ArrayLike, text: str, colour: str) -> None:
        place, marker = self._xyz(point_m), {"size": 5, "color": colour, "opacity": 1}
        self.figure.add_scatter3d(**place, mode="markers", marker=marker, hoverinfo="skip")
        # Unlike a trace's text, this is never hidden by a building.
        label = {axis: float(values[0]) for axis, values in place.items()}
        look = {"showarrow": False, "bgcolor": "rgba(255,255,255,0.88)", "yshift": 20}
        self.figure.layout.scene.annotations += (label | look | {"text": text},)

    def _mesh(self, corners_m: Floats, name: str, **style: Any) -> None:
        """Of triangles or of quadrilaterals: shape (n, 3 or 4, 3)."""
        if not len(corners_m):
            return
        vertices_m, numbers = np.unique(corners_m.reshape(-1, 3), axis=0, return_inverse=True)
        faces = numbers.reshape(len(corners_m), -1)
        if faces.shape[1] == 4:
            faces = faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        i, j, k = faces.T
        look = {"name": name, "hoverinfo": "skip", "flatshading": True, "lighting": _SHADED}
        self.figure.add_mesh3d(**self._xyz(vertices_m), i=i, j=j, k=k, **look | style)

    def _painted(
        self, panels_m: Floats, e_v_per_m: Floats, limit_ratio: Floats, name: str, plain: str
    ) -> None:
        """Quadrilaterals by their values. Those with NaN are plain, and those over a limit red."""
        scale, over = run_map.scale(self.run), limit_ratio > 1
        valued = ~np.isnan(e_v_per_m) & ~over
        self._mesh(panels_m[~valued & ~over], f"{name} without a value", color=plain)
        self._mesh(panels_m[over], f"{name} over the limit", color=theme.ALARM, lighting=_EVEN)
        self._mesh(
            panels_m[valued],
            name,
            intensity=scale.position(e_v_per_m[valued]).clip(0, 1).repeat(2).astype(np.float32),
            intensitymode="cell",
            colorscale=list(scale.colours),
            cmin=0,
            cmax=1,
            showscale=False,
            lighting=_EVEN,
        )

    def _add_ground(self) -> None:
        west, south, east, north = self.region.bounds
        side_m = max(east - west, north - south) / _GROUND_SQUARES
        x_m, y_m = np.meshgrid(
            *(
                np.linspace(low, high, 1 + math.ceil((high - low) / side_m))
                for low, high in ((west, east), (south, north))
            )
        )
        nodes_m = np.dstack([x_m, y_m, self.city.ground_m(x_m, y_m)])
        corners = nodes_m[:-1, :-1], nodes_m[:-1, 1:], nodes_m[1:, 1:], nodes_m[1:, :-1]
        squares_m = np.stack(corners, axis=2).reshape(-1, 4, 3)
        cells = self.run.outcome.grid.locate(squares_m.mean(axis=1)[:, :2])
        values = self.run.outcome.reception.e_v_per_m, self.run.limit_ratio
        e_v_per_m, limit_ratio = (np.where(cells >= 0, one[cells], np.nan) for one in values)
        self._painted(squares_m, e_v_per_m, limit_ratio, "Ground", _GROUND)

    def _add_buildings(self) -> None:
        pieces = [
            (solid, part)
            for solid in self.city.near(self.region).solids
            for part in shapely.orient_polygons(shapely.get_parts(solid.footprint & self.region))
            if part.area > 0
        ]
        if not pieces:
            return
        wall_m2 = sum(part.length * solid.height_m for solid, part in pieces)
        width_m = max(_PANEL_M, wall_m2 / FLOOR_HEIGHT_M / _MOST_PANELS)
        walls = [self._panels(solid, part, width_m) for solid, part in pieces]
        owners = np.repeat([solid.building_id for solid, _ in pieces], [len(one) for one in walls])
        panels_m = np.vstack(walls)
        self._painted(panels_m, *self._at_windows(panels_m, owners, width_m), "Facades", _WALL)
        self._mesh(np.vstack([_lid(*piece) for piece in pieces]), "Roofs", color=_ROOF)
        eaves = [
            np.vstack([_on_top(solid, shapely.get_coordinates(ring)), np.full(3, np.nan)])
            for solid, part in pieces
            for ring in shapely.get_rings(part.segmentize(width_m) if solid.roof else part)
        ]
        self.line(np.vstack(eaves), theme.BUILDING_EDGE, 1.5)

    def _panels(self, solid: BuildingSolid, part: shapely.Polygon, width_m: float) -> Floats:
        """Shape (n, 4, 3). Their lower edges have the building on the left."""
        rings = [shapely.get_coordinates(r) for r in shapely.get_rings(part.segmentize(width_m))]
        ends_m = _on_top(solid, np.vstack([np.stack([r[:-1], r[1:]], axis=1) for r in rings]))
        level_m = solid.ground_m or 0.0
        foot_m = np.full(ends_m.shape[:2], level_m + solid.min_height_m)
        if not solid.min_height_m:
            foot_m = np.minimum(self.city.ground_m(ends_m[..., 0], ends_m[..., 1]), ends_m[..., 2])
        lowest = math.floor((foot_m.min() - level_m) / FLOOR_HEIGHT_M)
        floors = np.arange(lowest, solid.height_m / FLOOR_HEIGHT_M + 1)
        edges_m = np.repeat(ends_m[None], len(floors), axis=0)
        levels_m = level_m + FLOOR_HEIGHT_M * floors[:, None, None]
        edges_m[..., 2] = np.clip(levels_m, foot_m, ends_m[..., 2])
        panels_m = np.concatenate([edges_m[:-1], edges_m[1:, :, ::-1]], axis=2).reshape(-1, 4, 3)
        return np.asarray(panels_m[panels_m[:, 2:, 2].sum(axis=1) > panels_m[:, :2, 2].sum(axis=1)])

    def _at_windows(
        self, panels_m: Floats, owners: NDArray[np.str_], width_m: float
    ) -> tuple[Floats, Floats]:
        """The field and the share of the limit for each panel."""
        values = self.run.assessment.facades
        windows = values.take(values.surface == FACADE)
        along_m = panels_m[:, 1] - panels_m[:, 0]
        outwards = np.column_stack([along_m[:, 1], -along_m[:, 0], 0 * along_m[:, 2]])
        outwards /= np.linalg.norm(outwards, axis=1, keepdims=True).clip(1e-9)
        # Another floor is far away, and so is another building.
        _, numbers = np.unique(np.concatenate([windows.building, owners]), return_inverse=True)
        places_m = [self.lifted(windows.points_m), panels_m.mean(axis=1) + FROM_WALL_M * outwards]
        places = np.column_stack([np.vstack(places_m) * (1, 1, 3), 1e4 * numbers])
        _, nearest = KDTree(places[: len(windows)]).query(
            places[len(windows) :], distance_upper_bound=max(_WINDOW_REACH_M, width_m)
        )
        e_v_per_m, limit_ratio = (
            np.append(one, np.nan)[nearest] for one in (windows.e_v_per_m, windows.limit_ratio)
        )
        return e_v_per_m, limit_ratio

    def seen_from(self, bearing_rad: float, *, rise: float = 1.0) -> go.Figure:
        """In true proportions, from above and from a direction that counts from east."""
        west, south, east, north = self.region.bounds
        heights_m = [float(min(self._heights_m)) - 0.1, float(max(self._heights_m)) + 3]
        size_m = np.array([east - west, north - south, heights_m[1] - heights_m[0]])
        eye = {"x": 0.95 * math.cos(bearing_rad), "y": 0.95 * math.sin(bearing_rad), "z": rise}
        hidden = {"visible": False, "showspikes": False}
        return self.figure.update_scenes(
            xaxis=hidden,
            yaxis=hidden,
            zaxis=hidden | {"range": heights_m},
            aspectmode="manual",
            aspectratio=dict(zip("xyz", 1.7 * size_m / np.linalg.norm(size_m), strict=True)),
            camera={"eye": eye, "center": {"x": 0, "y": 0, "z": -0.14}},
            dragmode="turntable",
        )


def _on_top(solid: BuildingSolid, xy_m: Floats) -> Floats:
    top_m = (solid.ground_m or 0.0) + solid.for_tracer().surface_m(xy_m[..., 0], xy_m[..., 1])
    return np.concatenate([xy_m, top_m[..., None]], axis=-1)


def _lid(solid: BuildingSolid, part: shapely.Polygon) -> Floats:
    """Triangles, shape (n, 3, 3). Those of a pitched roof have corners on its ridges."""
    faces = [part]
    if solid.roof:
        ridges = shapely.force_2d(solid.roof.ridges).segmentize(_PANEL_M)
        net = shapely.delaunay_triangles(shapely.GeometryCollection([part, ridges]))
        cut = shapely.get_parts(shapely.intersection(shapely.get_parts(net), part))
        faces = list(cut[shapely.area(cut) > 0])
    triangles = shapely.constrained_delaunay_triangles(faces)
    return _on_top(solid, shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3])


def whole_scene(run: Run) -> go.Figure:
    """The area from the south-west."""
    scene = Scene(run, run.city, padded(run_map.view_m(run), _AROUND_AREA_M))
    return scene.seen_from(math.radians(245), rise=0.72)
