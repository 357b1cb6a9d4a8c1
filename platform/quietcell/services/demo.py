"""The study that comes with the package."""

from quietcell.maps import BUNDLED_HELSINKI
from quietcell.model.scenario.model import Scenario
from quietcell.model.scenario.section import Preset


def demo_scenario(preset: Preset = "paper") -> Scenario:
    """The Ateneum in central Helsinki, on the bundled map, with the paper's Table I.

    Args:
        preset: "planning" is what ``quietcell demo`` runs. As in a file, the default is "paper".

    Returns:
        The scenario, to run or to change.

    Raises:
        ScenarioError: For an unknown preset.

    Example:
        >>> quietcell.demo_scenario("planning").limits.enforce
        True
    """
    return Scenario.from_dict(
        {
            "name": "ateneum",
            "city": str(BUNDLED_HELSINKI.resolve()),
            "preset": preset,
            "site": {"building": "way/8033120", "height_m": 30},
            "area": {"size_m": [220, 220]},
            "interferers": [{"offset_m": [-497, 0]}, {"offset_m": [443, -23]}],
        }
    )
