"""A study's settings: checked, with their defaults, to and from TOML."""

from quietcell.model.scenario.errors import ScenarioError
from quietcell.model.scenario.model import Scenario

__all__ = ["Scenario", "ScenarioError"]
