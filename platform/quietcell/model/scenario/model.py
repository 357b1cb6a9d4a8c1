"""The scenario as a whole."""

from collections.abc import Mapping
from typing import Any, Self

import tomli_w
from pydantic import Field, ValidationError, model_validator

from quietcell.files.structured import parse_toml
from quietcell.model.scenario.crowd import MonteCarloSection, WalkingSection
from quietcell.model.scenario.errors import explain
from quietcell.model.scenario.limits import LimitsSection, ResidentsSection
from quietcell.model.scenario.phones import PhonesSection
from quietcell.model.scenario.places import AntennaSection, ExistingSitesSection, Interferer
from quietcell.model.scenario.propagation import TracerSection
from quietcell.model.scenario.section import Name, Preset, Section
from quietcell.model.scenario.settings import (
    GridSection,
    LoadSection,
    NetworkSection,
    SearchSection,
)
from quietcell.model.scenario.site import AreaSection, SiteSection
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
    preset: Preset = Field("paper", description="A set of defaults, which any key overrides")
    seed: int = Field(0, ge=0, le=MAX_SEED, description="The same seed gives the same result")
    backend: Backend = Field("auto", description="Where the kernels run")
    calibration: Name | None = Field(None, description="A stored calibration's name")

    site: SiteSection
    antenna: AntennaSection = AntennaSection()
    area: AreaSection = AreaSection()
    interferers: tuple[Interferer, ...] = Field((), max_length=MAX_INTERFERERS)
    existing_sites: ExistingSitesSection = ExistingSitesSection()
    network: NetworkSection = NetworkSection()
    load: LoadSection = LoadSection()
    phones: PhonesSection = PhonesSection()
    limits: LimitsSection = LimitsSection()
    residents: ResidentsSection = ResidentsSection()
    search: SearchSection = SearchSection()
    grid: GridSection = GridSection()
    tracer: TracerSection = TracerSection()
    walking: WalkingSection = WalkingSection()
    monte_carlo: MonteCarloSection = MonteCarloSection()

    @model_validator(mode="after")
    def _with_preset(self) -> Self:
        """Give each key that was left out its preset's default."""
        for name, table in self:
            if isinstance(table, Section):
                defaults = table.preset_defaults(self.preset)
                if left_out := defaults.keys() - table.model_fields_set:
                    given = table.pick(*table.model_fields_set)
                    self.__dict__[name] = type(table)(**given, **{k: defaults[k] for k in left_out})
        return self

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
        return tomli_w.dumps({"name": self.name} | (self.to_dict() if defaults else self._stated()))

    def _stated(self) -> dict[str, Any]:
        """What differs from its preset's defaults."""
        values = self.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
        for name, table in self:
            if isinstance(table, Section):
                stated, plain = values.pop(name, {}), table.model_dump(mode="json")
                for key, default in table.preset_defaults(self.preset).items():
                    stated.pop(key, None)
                    if getattr(table, key) != default:
                        stated[key] = plain[key]
                values |= {name: stated} if stated else {}
        return values

    def replace(self, **changes: Any) -> Self:
        """A checked copy. A dict changes only the keys that it has: ``area={"water": True}``.

        A change of preset moves every key that had its default.
        """
        values = (
            self.to_dict() if changes.get("preset", self.preset) == self.preset else self._stated()
        )
        for key, change in changes.items():
            merges = isinstance(change, Mapping) and isinstance(values.get(key), dict)
            values[key] = {**values[key], **change} if merges else change
        return self.from_dict(values)
