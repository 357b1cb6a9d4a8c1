"""The scenario as a whole."""

from collections.abc import Mapping
from typing import Any, Self

import tomli_w
from pydantic import Field, ValidationError

from quietcell.inputs.text import parse_toml
from quietcell.scenario.errors import explain
from quietcell.scenario.places import (
    AntennaSection,
    AreaSection,
    ExistingSitesSection,
    Interferer,
    SiteSection,
)
from quietcell.scenario.section import Name, Section
from quietcell.scenario.settings import (
    GridSection,
    LimitsSection,
    LoadSection,
    MonteCarloSection,
    NetworkSection,
    SearchSection,
    TracerSection,
    WalkingSection,
)
from quietcell_tracer import Backend

MAX_INTERFERERS = 100
MAX_SEED = 2**63 - 1


class Scenario(Section):
    """All that a study is asked. Only the city and the building are required."""

    name: Name = Field("study", description="What it is stored under; else its file's name")
    city: str = Field(
        min_length=1,
        max_length=4096,
        pattern=r"^[^\x00-\x1f]*$",
        description="An imported city, or a map file relative to this one",
    )
    seed: int = Field(0, ge=0, le=MAX_SEED, description="Of the walks and the search")
    backend: Backend = Field("auto", description="Where the kernels run")
    calibration: Name | None = Field(None, description="A stored calibration's name")

    site: SiteSection
    antenna: AntennaSection = AntennaSection()
    area: AreaSection = AreaSection()
    interferers: tuple[Interferer, ...] = Field((), max_length=MAX_INTERFERERS)
    existing_sites: ExistingSitesSection = ExistingSitesSection()
    network: NetworkSection = NetworkSection()
    load: LoadSection = LoadSection()
    limits: LimitsSection = LimitsSection()
    search: SearchSection = SearchSection()
    grid: GridSection = GridSection()
    tracer: TracerSection = TracerSection()
    walking: WalkingSection = WalkingSection()
    monte_carlo: MonteCarloSection = MonteCarloSection()

    @classmethod
    def from_dict(cls, values: Mapping[str, Any], *, source: str = "the scenario") -> Self:
        """Check nested values. Raises ``ScenarioError``, which lists each problem by its key."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise explain(error, cls, source) from None

    @classmethod
    def from_toml(cls, text: str, *, source: str = "the scenario") -> Self:
        """As ``from_dict``. Opens none of the files that the text names."""
        return cls.from_dict(parse_toml(text, source), source=source)

    def to_dict(self) -> dict[str, Any]:
        """Every setting as plain values, the defaults too."""
        return self.model_dump(mode="json", exclude_none=True)

    def to_toml(self, *, defaults: bool = False) -> str:
        """The text of a scenario file: what differs from the defaults, or with ``defaults`` all."""
        values = self.model_dump(mode="json", exclude_none=True, exclude_defaults=not defaults)
        return tomli_w.dumps({"name": self.name} | values)

    def replace(self, **changes: Any) -> Self:
        """A checked copy. A dict changes only the keys that it has: ``area={"water": True}``."""
        values = self.to_dict()
        for key, change in changes.items():
            merges = isinstance(change, Mapping) and isinstance(values.get(key), dict)
            values[key] = {**values[key], **change} if merges else change
        return self.from_dict(values)
