"""The study that comes with the package."""

from quietcell.maps import BUNDLED_HELSINKI
from quietcell.model.scenario.model import Scenario


def demo_scenario() -> Scenario:
    """The Ateneum in central Helsinki, on the bundled map, with the paper's Table I."""
    return Scenario.from_dict(
        {
            "name": "ateneum",
            "city": str(BUNDLED_HELSINKI.resolve()),
            "site": {"building": "way/8033120", "height_m": 30},
            "area": {"size_m": [220, 220]},
            "interferers": [{"offset_m": [-497, 0]}, {"offset_m": [443, -23]}],
        }
    )
