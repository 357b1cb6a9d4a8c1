"""The tables that say what stands where."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from quietcell.model.patterns import PatternCuts
from quietcell.model.scenario.section import LonLat, Name, Section, check_name, pair
from quietcell.model.scenario.site import (
    MAX_DISTANCE_M,
    MAX_HEIGHT_M,
)
from quietcell_analytics.network import INTERFERER_EIRP_DBM
from quietcell_tracer import ELEMENTS
from quietcell_tracer.antennas import MAX_ELEMENTS_PER_SIDE, MAX_SECTORS


class AntennaSection(Section):
    """A flat array that aims its beam at each user."""

    element: str | PatternCuts = Field(
        "isotropic", description=f"{', '.join(ELEMENTS)}, or a pattern file"
    )
    rows: int = Field(8, ge=1, le=MAX_ELEMENTS_PER_SIDE, description="Elements up the array")
    columns: int = Field(8, ge=1, le=MAX_ELEMENTS_PER_SIDE, description="Elements across it")
    spacing_wavelengths: float = Field(0.5, gt=0, le=10, description="Between the elements")
    sectors_deg: tuple[Annotated[float, Field(ge=-360, le=360)], ...] = Field(
        (0.0,),
        min_length=1,
        max_length=MAX_SECTORS,
        description="Each sector's turn from the azimuth, such as [0, 120, 240]",
    )

    @field_validator("element", mode="before")
    @classmethod
    def _element(cls, given: Any) -> Any:
        if isinstance(given, str):
            return given.strip().lower() if given.strip().lower() in ELEMENTS else given
        try:
            return (
                PatternCuts(**given) if isinstance(given, Mapping) else PatternCuts(**vars(given))
            )
        except TypeError:
            raise ValueError("must be an element's name or a pattern file") from None

    @field_validator("element")
    @classmethod
    def _hashable(cls, element: str | PatternCuts) -> str | PatternCuts:
        if isinstance(element, str):
            return element
        cuts = (tuple(element.horizontal_loss_db), tuple(element.vertical_loss_db))
        return PatternCuts(check_name(str(element.name)), *cuts, element.peak_gain_dbi)


class Interferer(Section):
    """A neighbouring cell on the same band."""

    name: Name | None = Field(None, description="For maps and reports")
    offset_m: Annotated[tuple[float, float], pair("[east, north]")] | None = Field(
        None, description="East and north of the area's centre"
    )
    position: LonLat | None = Field(None, description="In place of offset_m: [lon, lat]")
    height_m: float = Field(30.0, gt=0, le=MAX_HEIGHT_M, description="Above the ground")
    eirp_dbm: float = Field(
        INTERFERER_EIRP_DBM, ge=-50, le=100, description="At its beam's peak: 200 W into 15 dBi"
    )
    azimuth_deg: float = Field(0.0, ge=-360, le=360, description="Clockwise from true north")
    tilt_deg: float = Field(0.0, ge=-90, le=90, description="Tilt below the horizon")
    antenna: AntennaSection = Field(AntennaSection(), description="As the [antenna] table")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.offset_m is None) == (self.position is None):
            raise ValueError("give either offset_m or position")
        return self


class ExistingSitesSection(Section):
    """The imported sites nearby. All add to exposure; those on the band interfere."""

    use: bool = Field(True, description="Whether to take them into account")
    radius_m: float = Field(
        500.0, gt=0, le=MAX_DISTANCE_M, description="How far from the area's edge to look"
    )
    lists: tuple[Name, ...] = Field((), description="The site lists to use; all if empty")
    max_sites: int = Field(
        12, ge=1, le=500, description="How many of the strongest are traced; each costs a full grid"
    )
