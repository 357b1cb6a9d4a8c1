"""The tables that say where the mast may stand, and what ground it serves."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from quietcell.model.scenario.section import LonLat, Section, Span, check_name, pair, span

DEFAULT_MAST_M = 5.0
MAX_HEIGHT_M = 1000.0
MAX_ROOFS = 50
MAX_SIDE_M = 5000.0
#: Of any mast from the area. The ground is flat, and the Earth no longer is.
MAX_DISTANCE_M = 20_000.0
_OSM_ID = re.compile(r"(?:https?://[\w.]+/)?(way|relation)\s*[/ :]\s*(-?\d+)(?:[#?].*)?", re.I)


def _building_ids(given: Any) -> Any:
    """One id or several; an OpenStreetMap link stands for its object."""
    if given is None:
        return None
    ids = given if isinstance(given, list | tuple) else [given]
    if not 1 <= len(ids) <= MAX_ROOFS or not all(isinstance(one, str) for one in ids):
        raise ValueError(f'must be an id such as "way/8033120", or a list of up to {MAX_ROOFS}')
    tidy = dict.fromkeys(
        f"{osm[1].lower()}/{osm[2]}" if (osm := _OSM_ID.fullmatch(one.strip())) else check_name(one)
        for one in ids
    )
    return next(iter(tidy)) if len(tidy) == 1 else tuple(tidy)


class SiteSection(Section):
    """Where the mast may stand. A range, such as [25, 35], lets the search choose."""

    building: Annotated[str | tuple[str, ...] | None, BeforeValidator(_building_ids)] = Field(
        None, description='The roof, such as "way/8033120", or a list to choose among'
    )
    near: LonLat | None = Field(
        None, description="In place of building: [lon, lat] on or beside it"
    )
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
    def buildings(self) -> tuple[str, ...]:
        return (self.building,) if isinstance(self.building, str) else self.building or ()


class AreaSection(Section):
    """The ground that the cell has to cover."""

    size_m: Annotated[tuple[float, float], pair("[east-west, north-south]")] = Field(
        (220.0, 220.0), description="East-west and north-south, centred on the building"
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
