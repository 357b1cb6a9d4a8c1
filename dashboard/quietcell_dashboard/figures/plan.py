"""A city as the map in the browser asks for it: square by square, from afar, and by name."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from heapq import nsmallest
from typing import Any, NamedTuple

import numpy as np
import shapely

from quietcell import CityMap
from quietcell.model.city import Area, BuildingSolid, Street
from quietcell.model.labels import building_labels
from quietcell.present.figures import padded, relief, theme
from quietcell_dashboard import spots, ui
from quietcell_dashboard.figures import layers

SQUARE_M = 1000
_OVERVIEW_PIXELS = 1600
_RELIEF_SAMPLES = 500**2
#: A kerb may bend by the first and still carry a name, if it is as long as the second.
_BEND_M, _SHORTEST_KERB_M = 2.5, 20.0
_MOST_FOUND = 8
_SHADES = [f"#282d3c{round(alpha):02x}" for alpha in np.linspace(110, 0, 32)]
_SHADES += [f"#ffffff{round(alpha):02x}" for alpha in np.linspace(0, 170, 32)]


class Place(NamedTuple):
    """Something that can be searched for."""

    label: str
    detail: str
    x_m: float
    y_m: float
    building: str | None = None


class Plan:
    """Each object belongs to the square of its middle, and is never cut."""

    def __init__(self, city: CityMap) -> None:
        self.city = city
        self._squares: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        self._bounds_m: dict[str, list[Any]] = defaultdict(list)
        for kind in ("solids", "streets", "pedestrian_areas", "water", "vegetation"):
            items = [item for item in getattr(city, kind) if not item.footprint.is_empty]
            boxes_m = shapely.bounds([item.footprint for item in items]).reshape(-1, 4)
            squares = ((boxes_m[:, :2] + boxes_m[:, 2:]) // (2 * SQUARE_M)).astype(int).tolist()
            for item, box_m, (column, row) in zip(items, boxes_m, squares, strict=True):
                self._squares[f"{column}_{row}"][kind].append(item)
                self._bounds_m[f"{column}_{row}"].append(box_m)

    @cached_property
    def bounds_m(self) -> list[float]:
        built = [solid.footprint for solid in self.city.solids] or [self.city.extent]
        return [float(edge_m) for edge_m in padded(shapely.total_bounds(built), 20)]

    def index(self) -> dict[str, Any]:
        squares = [
            {
                "name": name,
                "bounds": [
                    *np.min(boxes, axis=0)[:2].tolist(),
                    *np.max(boxes, axis=0)[2:].tolist(),
                ],
                "solids": len(self._squares[name]["solids"]),
            }
            for name, boxes in self._bounds_m.items()
        ]
        about = {"credit": self.city.credit, "has_terrain": self.city.terrain is not None}
        return {"bounds": self.bounds_m, "squares": squares, **about}

    @cached_property
    def labels(self) -> dict[str, str]:
        found = building_labels(self.city, {solid.building_id for solid in self.city.solids})
        return {osm_id: ui.capital(label) for osm_id, label in found.items()}

    def square(self, name: str) -> dict[str, Any]:
        held = self._squares.get(name, defaultdict(list))
        # The tallest is drawn last, and so takes the click.
        solids = sorted(held["solids"], key=lambda solid: solid.height_m)
        ground = {
            kind: [ring for one in layers.outlines(i.footprint for i in held[kind]) for ring in one]
            for kind in ("streets", "pedestrian_areas", "water", "vegetation")
        }
        return ground | {
            "outlines": layers.outlines(solid.footprint for solid in solids),
            "solids": [self._described(solid) for solid in solids],
            "names": _street_names([*held["streets"], *held["pedestrian_areas"]]),
        }

    def _described(self, solid: BuildingSolid) -> list[Any]:
        return [
            solid.building_id,
            solid.osm_id,
            self.labels[solid.building_id],
            round(solid.height_m),
            int(solid.height_is_estimated),
            int(solid.min_height_m > spots.OVERHEAD_M),
        ]

    @cached_property
    def overview(self) -> layers.Layer:
        """One image, for a view with more buildings than a browser draws without delay."""
        from rasterio import Affine, features  # GDAL is slow to load, and small maps need none.

        west, south, east, north = self.bounds_m
        spacing_m = max(east - west, north - south) / _OVERVIEW_PIXELS
        shape = math.ceil((north - south) / spacing_m), math.ceil((east - west) / spacing_m)
        kinds: list[Any] = [self.city.water, self.city.streets, self.city.solids]
        codes = features.rasterize(
            ((item.footprint, code) for code, items in enumerate(kinds, 1) for item in items),
            shape,
            transform=Affine(spacing_m, 0, west, 0, spacing_m, south),
            dtype="uint8",
        )
        colours = [theme.WATER, "#ffffff", theme.BUILDING_EDGE]
        return layers.classes(
            codes, corner_m=(west, south), spacing_m=spacing_m, colours=colours, smooth=True
        )

    @cached_property
    def relief(self) -> list[layers.Layer]:
        """A hill shade and contours; nothing on flat ground."""
        terrain = self.city.terrain_in(padded(self.bounds_m, 200), max_samples=_RELIEF_SAMPLES)
        if terrain is None or min(terrain.heights_m.shape) < 2:
            return []
        codes = 1 + np.rint((relief.hill_shade(terrain) + 1) / 2 * (len(_SHADES) - 1))
        corner_m = np.subtract(terrain.origin_m, terrain.spacing_m / 2).tolist()
        interval_m, lines_m = relief.contours(terrain)
        contours = shapely.MultiLineString([line for line in lines_m if len(line) > 1])
        return [
            layers.classes(
                codes, corner_m=corner_m, spacing_m=terrain.spacing_m, colours=_SHADES, smooth=True
            ),
            layers.shapes(
                [contours.simplify(terrain.spacing_m / 4)],
                name=f"Contours, {interval_m:g} m",
                colour="#7a542870",
                fill=0,
                width_px=0.8,
            ),
        ]

    def find(self, typed: str) -> list[Place]:
        """The places in which each typed word starts a word. Case and accents do not count."""
        if not (asked := plain_words(typed[:200]).split()):
            return []
        starts = [f" {word}" for word in asked]
        matches = (
            (-sum(f"{start} " in words for start in starts), len(place.label), words, number)
            for number, (words, place) in enumerate(self._places)
            if all(start in words for start in starts)
        )
        return [self._places[match[-1]][1] for match in nsmallest(_MOST_FOUND, matches)]

    @cached_property
    def _places(self) -> list[tuple[str, Place]]:
        named: dict[tuple[str, str, str | None], shapely.Geometry] = {}

        def keep_largest(key: tuple[str, str, str | None], footprint: shapely.Geometry) -> None:
            if key[0] and (key not in named or footprint.area > named[key].area):
                named[key] = footprint

        for solid in self.city.solids:
            address = solid.address if solid.name else ""
            keep_largest((solid.name or solid.address, address, solid.building_id), solid.footprint)
        ways: tuple[Street | Area, ...] = (*self.city.streets, *self.city.pedestrian_areas)
        for way in ways:
            keep_largest((way.name, "", None), way.footprint)
        for area in self.city.sensitive_places:
            keep_largest((area.name, "", None), area.footprint)
        spots_m = shapely.get_coordinates(shapely.point_on_surface(list(named.values()))).round(2)
        return [
            (f" {plain_words(f'{label} {detail}')} ", Place(label, detail, x_m, y_m, building))
            for (label, detail, building), (x_m, y_m) in zip(named, spots_m.tolist(), strict=True)
        ]


def plain_words(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    # A house number is a word of its own, also in "Kaivokatu8" and "8b".
    return " ".join(re.findall(r"\d+|[^\W\d_]+", plain.casefold()))


def _street_names(ways: Sequence[Street | Area]) -> list[list[Any]]:
    """Where names could stand: name, x, y, angle, length and width.

    A city keeps its streets as surfaces, so a name follows a straight kerb, half a width inside.
    """
    pieces = defaultdict(list)
    for way in ways:
        if way.name:
            pieces[way.name].append(way.footprint)
    names = []
    for name, footprints in pieces.items():
        parts = shapely.get_parts(shapely.union_all(footprints))
        for part in shapely.orient_polygons(parts[shapely.area(parts) > 0]):
            width_m = 2 * part.area / part.length
            corners_m = shapely.get_coordinates(part.exterior.simplify(_BEND_M))
            for start, along in zip(corners_m, np.diff(corners_m, axis=0), strict=False):
                if (length_m := math.hypot(*along)) >= _SHORTEST_KERB_M:
                    inwards = np.array([-along[1], along[0]]) / length_m
                    x_m, y_m = (start + along / 2 + inwards * width_m / 2).round(1).tolist()
                    angle = round(math.atan2(along[1], along[0]), 3)
                    names.append([name, x_m, y_m, angle, round(length_m), round(width_m)])
    return names
