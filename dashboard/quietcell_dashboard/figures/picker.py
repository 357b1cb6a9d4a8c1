"""Where a new study lies: its roofs, its area and its interferers, and their layers on the map."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import shapely

from quietcell import CityMap
from quietcell.model.scenario.site import ANY_ROOF, DEFAULT_SIZE_M
from quietcell.planning.placing import area_around
from quietcell.present.figures import theme
from quietcell_dashboard.figures import layers

Point = tuple[float, float]


@dataclass(frozen=True)
class Places:
    """Of a scenario that is not checked yet. What is mistyped has no place."""

    city: CityMap
    draft: dict[str, Any]

    @property
    def any_roof(self) -> bool:
        return bool(self.draft["site"].get("building") == ANY_ROOF)

    @property
    def buildings(self) -> list[str]:
        named = self.draft["site"].get("building") or []
        return [] if self.any_roof else [named] if isinstance(named, str) else list(named)

    @property
    def excluded(self) -> list[str]:
        return list(self.draft["site"].get("exclude", ()))

    @property
    def is_fixed(self) -> bool:
        """Whether the area stays where it is when the roof changes."""
        return bool(self.draft["area"].get("centre") or self.draft["area"].get("polygon"))

    @property
    def roofs_m(self) -> shapely.Geometry:
        solids = [solid for one in self.buildings for solid in self.city.solids_of(one)]
        return shapely.union_all([solid.footprint for solid in solids])

    @property
    def centre_m(self) -> Point | None:
        area = self.draft["area"]
        if centre := area.get("centre"):
            return self.city.projection.to_metres(*centre)
        around = self.area_m if area.get("polygon") else self.roofs_m
        return None if around is None or around.is_empty else around.centroid.coords[0]

    @property
    def area_m(self) -> shapely.Geometry | None:
        area, projection = self.draft["area"], self.city.projection
        if corners := area.get("polygon"):
            rings = [corners] if np.ndim(corners[0]) == 1 else corners
            parts = (projection.geometry_to_metres(shapely.Polygon(ring)) for ring in rings)
            return reduce(shapely.symmetric_difference, parts)
        size_m, centre_m = area.get("size_m", DEFAULT_SIZE_M), self.centre_m
        return area_around(centre_m, size_m) if centre_m and _is_pair(size_m, 1e5) else None

    def layers(self) -> list[layers.Layer]:
        city, area_m, drawn = self.city, self.area_m, []
        if area_m is not None:
            drawn.append(layers.shapes([area_m], name="Area to cover"))
        if self.buildings:
            drawn.append(layers.buildings(city, self.buildings, name="Roof", colour=theme.MAST))
        if self.excluded:
            drawn.append(layers.buildings(city, self.excluded, name="Ruled out", colour=theme.INK))
        placed = {
            one.get("name") or f"Interferer {number}": city.projection.to_metres(*one["position"])
            for number, one in enumerate(self.draft["interferers"], 1)
            if _is_pair(one.get("position"), 180)
        }
        if placed := {name: at_m for name, at_m in placed.items() if np.isfinite(at_m).all()}:
            look: dict[str, Any] = {"symbol": "diamond", "tips": list(placed)}
            drawn.append(layers.markers(list(placed.values()), name="Interferer", **look))
        return drawn


def _is_pair(value: object, most: float) -> bool:
    return isinstance(value, list | tuple) and all(
        isinstance(part, int | float) and abs(part) <= most for part in value
    )
