"""Find where on a roof, and at what power, a base station exposes people least.

Each name is imported when it is first used, so a command loads only the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from quietcell.maps import CityMap as CityMap
    from quietcell.maps import MapSource as MapSource
    from quietcell.maps import Projection as Projection
    from quietcell.results import PointExposure as PointExposure
    from quietcell.results import Result as Result
    from quietcell.results import Run as Run
    from quietcell.results import RunInfo as RunInfo
    from quietcell.scenario import Scenario as Scenario
    from quietcell.scenario import ScenarioError as ScenarioError
    from quietcell.scenario import demo_scenario as demo_scenario
    from quietcell.scenario import read_scenario as read_scenario
    from quietcell.sites.stored import import_sites as import_sites
    from quietcell_tracer.errors import InputError as InputError
    from quietcell_tracer.errors import QuietcellError as QuietcellError

__version__ = "0.1.0"

#: Each public name's module.
_EXPORTS = {
    "Projection": "quietcell.maps",
    "MapSource": "quietcell.maps",
    "CityMap": "quietcell.maps",
    "PointExposure": "quietcell.results",
    "RunInfo": "quietcell.results",
    "Run": "quietcell.results",
    "Result": "quietcell.results",
    "read_scenario": "quietcell.scenario",
    "demo_scenario": "quietcell.scenario",
    "ScenarioError": "quietcell.scenario",
    "Scenario": "quietcell.scenario",
    "import_sites": "quietcell.sites.stored",
    "InputError": "quietcell_tracer.errors",
    "QuietcellError": "quietcell_tracer.errors",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'quietcell' has no attribute '{name}'")
    return getattr(import_module(_EXPORTS[name]), name)


def __dir__() -> list[str]:
    return __all__
