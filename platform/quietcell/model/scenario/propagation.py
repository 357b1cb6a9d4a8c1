"""The table of the propagation model."""

from typing import Literal

from pydantic import Field

from quietcell.model.scenario.section import Section, configure, setting, setting_of
from quietcell_analytics.propagation.error import ModelError
from quietcell_analytics.propagation.streets import StreetModel
from quietcell_tracer.settings import Polarisation, TraceSettings


class TracerSection(Section):
    """Which paths are traced, and what is made of them."""

    model: Literal["rays", "streets"] = setting(
        "rays",
        "rays is one draw of the fading; streets is the local mean, with clutter",
        planning="streets",
    )
    max_reflections: int = setting_of(TraceSettings, "max_reflections", "Of one path")
    max_diffractions: int = setting_of(
        TraceSettings,
        "max_diffractions",
        "Of one path; 2 adds the way over the roofs, and more acts as 2",
    )
    max_interactions: int | None = setting_of(
        TraceSettings, "max_interactions", "Reflections and diffractions together"
    )
    mixed_paths: bool = setting_of(
        TraceSettings, "mixed_paths", "Whether one path may be both reflected and diffracted"
    )
    beam_paths: int = setting_of(
        TraceSettings, "beam_paths", "How many of the strongest paths the beam covers"
    )
    polarisation: Polarisation = setting_of(TraceSettings, "polarisation", "Of mast and phone")
    prune_db: float | None = setting_of(
        TraceSettings,
        "prune_db",
        "Paths this far below a point's total are left out",
        planning=20.0,
        le=999,
    )
    scattering: float = setting_of(
        TraceSettings, "scattering", "The share of a reflection that facades scatter"
    )
    vegetation: bool = setting(False, "Whether mapped trees weaken the rays", planning=True)
    vegetation_db_per_m: float | None = setting_of(
        TraceSettings, "vegetation_db_per_m", "Their loss, else ITU-R P.833's; turns vegetation on"
    )
    tree_cover: float = setting(
        0.0,
        "The share of the ground under trees and clutter that the map lacks; 0 after a survey",
        planning=StreetModel.tree_cover,
        ge=0,
        le=1,
    )
    pitched_roofs: bool | None = setting(
        None,
        "Whether roofs slope, or are flat at the ridge; unset, only a city model's slope",
        planning=True,
    )
    ray_weight: float = setting_of(
        StreetModel, "ray_weight", "Of streets: the rays' weight deep in clutter", ge=0, le=1
    )
    path_loss_exponent: float = setting_of(
        StreetModel, "path_loss_exponent", "Of streets: that of the average street", ge=2, le=5
    )
    diffuse_db: float = setting_of(
        StreetModel, "diffuse_db", "Of streets: the diffuse power over 3GPP's UMa", ge=-10, le=10
    )
    pattern_floor_db: float = setting_of(
        StreetModel, "pattern_floor_db", "Of streets: scatterers fill nulls up to here", ge=0, le=40
    )
    error_db: float = setting_of(
        ModelError, "sigma_db", "Of streets: the deviation of a cell's true level", ge=0, le=20
    )
    error_correlation: float = setting_of(
        ModelError, "correlation", "Of that error, between two masts", ge=0, le=1
    )
    ground: Literal["very_dry_ground", "medium_dry_ground", "wet_ground", "concrete", "metal"] = (
        Field("medium_dry_ground", description="Its material")
    )
    margin_m: float = Field(
        200.0,
        ge=10,
        le=5000,
        description="Buildings this near the area or a mast's way to it count",
    )

    @property
    def has_foliage(self) -> bool:
        """Whether mapped and surveyed trees are traced."""
        return self.vegetation or self.vegetation_db_per_m is not None

    def street_model(
        self, *, knows_trees: bool = False, knows_heights: bool = False
    ) -> StreetModel | None:
        """None for the rays as they are. Where trees were surveyed, no others are assumed."""
        if self.model == "rays":
            return None
        cover = 0.0 if knows_trees else self.tree_cover
        return configure(StreetModel, self, tree_cover=cover, knows_heights=knows_heights)
