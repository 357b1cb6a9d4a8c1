"""The tables of the legal limit, of places with a cap, and of the people indoors."""

from collections.abc import Mapping
from typing import Any, Literal

import shapely
from pydantic import Field, field_validator

from quietcell.model.scenario.section import LonLat, Name, Section, setting
from quietcell_analytics.limits import DEFAULT_RULE, RULES, Rule

MAX_CAPS = 200
MAX_CORNERS = 10_000


class Cap(Section):
    """A place of your own where the field must stay below a value."""

    name: Name = Field("capped place", description="For reports")
    polygon: tuple[LonLat, ...] = Field(
        min_length=3, max_length=MAX_CORNERS, description="Its corners, each as [lon, lat]"
    )
    e_v_per_m: float = Field(gt=0, le=1000, description="The most that all sources may give there")

    @field_validator("polygon")
    @classmethod
    def _simple(cls, corners: tuple[tuple[float, float], ...]) -> Any:
        if not shapely.Polygon([*corners, corners[0]]).is_valid:
            raise ValueError("its outline crosses itself or holds no area")
        return corners


class LimitsSection(Section):
    """The legal limit, and where it is assessed."""

    rule: str | Rule = Field(DEFAULT_RULE, description=f"{', '.join(RULES)}, or a TOML file")
    enforce: bool = setting(False, "Whether the limit bounds the EIRP", planning=True)
    facades: bool = Field(True, description="Whether facades and flat roofs are assessed")
    power_factor: float | None = Field(
        None, ge=0.001, le=1, description="The share of the EIRP that is held against the limit"
    )
    sub_arrays: int | None = Field(
        None, ge=1, le=10**6, description="Parts that are steered apart; else every element is one"
    )
    sampled: bool = setting(
        False, "Far below the limit, trace a sample of the ground and of other masts", planning=True
    )
    sensitive_cap_v_per_m: float | None = Field(
        None, gt=0, le=1000, description="The most at the map's schools, kindergartens, hospitals"
    )
    caps: tuple[Cap, ...] = Field(
        (),
        max_length=MAX_CAPS,
        description="Places of your own, each with a name, a polygon and its e_v_per_m",
    )

    @field_validator("rule", mode="before")
    @classmethod
    def _rule(cls, given: Any) -> Any:
        if isinstance(given, str):
            return given.strip().lower() if given.strip().lower() in RULES else given
        if isinstance(given, Mapping):
            return Rule.from_dict(given)
        if not isinstance(given, Rule):
            raise ValueError("must be a rule's name or a file")
        return given


class ResidentsSection(Section):
    """The people who live in the buildings."""

    weight: float = Field(
        0.0, ge=0, le=1, description="What the search lowers: 0 pedestrians' mean, 1 residents'"
    )
    building_type: Literal["traditional", "efficient"] = Field(
        "traditional", description="Of ITU-R P.2109; efficient is thermally efficient"
    )
    floor_area_m2: float = Field(
        50.0, ge=1, le=1000, description="Gross, for each resident, where the map counts none"
    )
