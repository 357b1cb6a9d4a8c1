"""A study's settings: checked, with the paper's defaults, to and from TOML."""

from quietcell.scenario.errors import ScenarioError
from quietcell.scenario.files import demo_scenario, read_scenario, with_files
from quietcell.scenario.model import Scenario

__all__ = ["Scenario", "ScenarioError", "demo_scenario", "read_scenario", "with_files"]
