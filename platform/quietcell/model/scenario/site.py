"""The tables that say where the mast may stand, and what ground it serves."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from quietcell.model.coordinates import require_lon_lat
from quietcell.model.scenario.section import LonLat, Section, Span, check_name, pair, span

DEFAULT_MAST_M = 5.0
MAX_HEIGHT_M = 1000.0
MAX_ROOFS = 50
MAX_EXCLUDED = 10_000
MAX_MASTS = 10
MAX_SIDE_M = 5000.0
MAX_CORNERS = 20_000
DEFAULT_SIZE_M = (220.0, 220.0)
#: In place of a building's id: every usable roof in the area.
ANY_ROOF = "any"
#: Of any mast from the area. The ground is flat, and the Earth no longer is.
MAX_DISTANCE_M = 20_000.0
_OSM_ID = re.compile(r"(?:https?://[\w.]+/)?(way|relation)\s*[/ :]\s*(-?\d+)(?:[#?].*)?", re.I)


Ring = tuple[tuple[float, float], ...]


def _ids(given: Any, *, fewest: int, most: int) -> tuple[str, ...]:
    """One id or several; an OpenStreetMap link stands for its object."""
    ids = given if isinstance(given, list | tuple) else [given]
    if not fewest <= len(ids) <= most or not all(isinstance(one, str) for one in ids):
        raise ValueError(f'must be an id such as "way/8033120", or a list of up to {most:,}')
    tidy = dict.fromkeys(
        f"{osm[1].lower()}/{osm[2]}" if (osm := _OSM_ID.fullmatch(one.strip())) else check_name(one)
        for one in ids
    )
    return tuple(tidy)


def _building_ids(given: Any) -> Any:
    if given is None:
        return None
    ids = _ids(given, fewest=1, most=MAX_ROOFS)
    if ANY_ROOF not in map(str.lower, ids):
        return ids[0] if len(ids) == 1 else ids
    if len(ids) > 1:
        raise ValueError(f'"{ANY_ROOF}" takes in every roof of the area, so it stands alone')
    return ANY_ROOF


def _excluded_ids(given: Any) -> Any:
    return _ids(given, fewest=0, most=MAX_EXCLUDED)


def _outline(given: Any) -> Any:
    """A file's name, the corners of one ring, or several such rings."""
    if given is None or isinstance(given, str):
        return given
    form = "must be a file, or at least three points such as [[lon, lat], [lon, lat], [lon, lat]]"
    try:
        is_nested = isinstance(given[0][0], list | tuple)
        rings = [[(lon, lat) for lon, lat in ring] for ring in (given if is_nested else [given])]
    except (TypeError, ValueError, LookupError):
        raise ValueError(form) from None
    corners = [corner for ring in rings for corner in ring]
    if len(corners) > MAX_CORNERS:
        raise ValueError(f"has more than the limit of {MAX_CORNERS:,} points: simplify it")
    numbers = all(type(value) is int or isinstance(value, float) for c in corners for value in c)
    if not numbers or any(len(set(ring)) < 3 for ring in rings):
        raise ValueError(form)
    lons, lats = zip(*corners, strict=True)
    require_lon_lat(lons, lats, what="a point")
    return rings if len(rings) > 1 else rings[0]


class SiteSection(Section):
    """Where the mast may stand. A range, such as [25, 35], lets the search choose."""

    building: Annotated[str | tuple[str, ...] | None, BeforeValidator(_building_ids)] = Field(
        None, description='The roof, such as "way/8033120"; a list to choose among; or "any"'
    )
    near: LonLat | None = Field(
        None, description="In place of building: [lon, lat] on or beside it"
    )
    exclude: Annotated[tuple[str, ...], BeforeValidator(_excluded_ids)] = Field(
        (), description="Buildings that carry no mast"
    )
    min_roof_m2: float = Field(
        50.0, ge=0, le=100_000, description='Of "any": a smaller roof is not usable'
    )
    masts: int = Field(1, ge=1, le=MAX_MASTS, description="How many masts to place together")
    height_m: Annotated[Span | None, span(0.1, MAX_HEIGHT_M)] = Field(
        None, description="The antenna's height above the ground"
    )
    mast_m: Annotated[Span | None, span(0.1, MAX_HEIGHT_M)] = Field(
        None, description=f"In place of height_m: above the roof; {DEFAULT_MAST_M:g} if neither"
    )
    azimuth_deg: Annotated[Span, span(-360, 720)] = Field(
        0.0, description="Boresight, clockwise from true north"
    )
    tilt_deg: Annotated[Span, span(-90, 90)] = Field(0.0, description="Tilt below the horizon")

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.building is None) == (self.near is None):
            raise ValueError("give either building or near")
        if self.height_m is not None and self.mast_m is not None:
            raise ValueError("give either height_m or mast_m, not both")
        return self

    @property
    def any_roof(self) -> bool:
        return self.building == ANY_ROOF

    @property
    def buildings(self) -> tuple[str, ...]:
        """Those that are named."""
        if self.any_roof:
            return ()
        return (self.building,) if isinstance(self.building, str) else self.building or ()


class AreaSection(Section):
    """The ground that the cell has to cover."""

    centre: LonLat | None = Field(None, description="[lon, lat]; else the middle of the roofs")
    size_m: Annotated[tuple[float, float], pair("[east-west, north-south]")] = Field(
        DEFAULT_SIZE_M, description="East-west and north-south, around the centre"
    )
    polygon: Annotated[str | Ring | tuple[Ring, ...] | None, BeforeValidator(_outline)] = Field(
        None, description="In place of centre and size_m: its corners as [lon, lat], or a file"
    )
    courtyards: bool = Field(False, description="Whether closed courtyards have to be covered")
    water: bool = Field(False, description="Whether water has to be covered")

    @model_validator(mode="before")
    @classmethod
    def _square(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and type(side := given.get("size_m")) in (int, float):
            return {**given, "size_m": (side, side)}
        return given

    @field_validator("size_m")
    @classmethod
    def _in_range(cls, size_m: tuple[float, float]) -> tuple[float, float]:
        if not all(5 <= side_m <= MAX_SIDE_M for side_m in size_m):
            raise ValueError(f"each side must be between 5 and {MAX_SIDE_M:g}, not {list(size_m)}")
        return size_m

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.polygon is not None and (self.centre or self.size_m != DEFAULT_SIZE_M):
            raise ValueError("give either polygon, or centre and size_m")
        return self

    @property
    def is_fixed(self) -> bool:
        """Whether it stays where it is, whichever roofs are named."""
        return self.centre is not None or self.polygon is not None
