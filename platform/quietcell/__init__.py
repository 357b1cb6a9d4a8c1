"""Find where on a roof, and at what power, a base station exposes people least.

Each name is imported when it is first used, so a command loads only the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from quietcell.comparison import Comparison as Comparison
    from quietcell.comparison import compare as compare
    from quietcell.comparison import compare_run as compare_run
    from quietcell.comparison import load_comparison as load_comparison
    from quietcell.database.errors import DatabaseUnavailable as DatabaseUnavailable
    from quietcell.exports import EXPORT_FORMATS as EXPORT_FORMATS
    from quietcell.exports import EXPORT_LAYERS as EXPORT_LAYERS
    from quietcell.exports import export as export
    from quietcell.jobs.queue import Job as Job
    from quietcell.jobs.queue import count_workers as count_workers
    from quietcell.jobs.queue import list_jobs as list_jobs
    from quietcell.jobs.schedules import Schedule as Schedule
    from quietcell.jobs.schedules import ScheduledRun as ScheduledRun
    from quietcell.jobs.schedules import add_schedule as add_schedule
    from quietcell.jobs.schedules import list_schedules as list_schedules
    from quietcell.jobs.schedules import pause_schedule as pause_schedule
    from quietcell.jobs.schedules import remove_schedule as remove_schedule
    from quietcell.jobs.schedules import resume_schedule as resume_schedule
    from quietcell.jobs.schedules import schedule_history as schedule_history
    from quietcell.jobs.submit import cancel_map as cancel_map
    from quietcell.jobs.submit import cancel_run as cancel_run
    from quietcell.jobs.submit import comparison_error as comparison_error
    from quietcell.jobs.submit import queue_comparison as queue_comparison
    from quietcell.jobs.submit import queue_map as queue_map
    from quietcell.jobs.submit import queue_run as queue_run
    from quietcell.jobs.submit import queue_runs as queue_runs
    from quietcell.jobs.worker import run_worker as run_worker
    from quietcell.maps import BUNDLED_HELSINKI as BUNDLED_HELSINKI
    from quietcell.maps import MAP_SUFFIXES as MAP_SUFFIXES
    from quietcell.maps import CityMap as CityMap
    from quietcell.maps import MapSource as MapSource
    from quietcell.maps import Projection as Projection
    from quietcell.report import report_html as report_html
    from quietcell.results import PointExposure as PointExposure
    from quietcell.results import Result as Result
    from quietcell.results import Run as Run
    from quietcell.results import RunInfo as RunInfo
    from quietcell.scenario import Scenario as Scenario
    from quietcell.scenario import ScenarioError as ScenarioError
    from quietcell.scenario import demo_scenario as demo_scenario
    from quietcell.scenario import read_scenario as read_scenario
    from quietcell.sites.stored import import_sites as import_sites
    from quietcell.store.answers import load_run as load_run
    from quietcell.store.answers import run_scenario as run_scenario
    from quietcell.store.cities import City as City
    from quietcell.store.cities import list_cities as list_cities
    from quietcell.store.cities import load_city as load_city
    from quietcell.store.imports import import_city as import_city
    from quietcell.store.imports import reimport_city as reimport_city
    from quietcell.store.pruning import Pruned as Pruned
    from quietcell.store.pruning import prune as prune
    from quietcell.store.queries import Rows as Rows
    from quietcell.store.queries import sql as sql
    from quietcell.store.runs import delete_run as delete_run
    from quietcell.store.runs import list_runs as list_runs
    from quietcell.store.runs import run_info as run_info
    from quietcell.store.scenarios import list_scenarios as list_scenarios
    from quietcell.store.scenarios import load_scenario as load_scenario
    from quietcell.studies.api import evaluate as evaluate
    from quietcell.studies.api import optimize as optimize
    from quietcell.studies.api import save_scenario as save_scenario
    from quietcell.studies.api import what_if as what_if
    from quietcell.studies.lookup import exposure as exposure
    from quietcell.studies.points import rays as rays
    from quietcell.validation.api import validate as validate
    from quietcell.validation.result import Validation as Validation
    from quietcell.validation.stored import save_calibration as save_calibration
    from quietcell_analytics.limits import RULES as RULES
    from quietcell_tracer import Path as Path
    from quietcell_tracer.errors import InputError as InputError
    from quietcell_tracer.errors import QuietcellError as QuietcellError

__version__ = "0.1.0"

#: Each public name's module.
_EXPORTS = {
    "Comparison": "quietcell.comparison",
    "compare": "quietcell.comparison",
    "compare_run": "quietcell.comparison",
    "load_comparison": "quietcell.comparison",
    "Path": "quietcell_tracer",
    "RULES": "quietcell_analytics.limits",
    "MAP_SUFFIXES": "quietcell.maps",
    "BUNDLED_HELSINKI": "quietcell.maps",
    "export": "quietcell.exports",
    "EXPORT_FORMATS": "quietcell.exports",
    "EXPORT_LAYERS": "quietcell.exports",
    "report_html": "quietcell.report",
    "DatabaseUnavailable": "quietcell.database.errors",
    "Job": "quietcell.jobs.queue",
    "count_workers": "quietcell.jobs.queue",
    "list_jobs": "quietcell.jobs.queue",
    "cancel_map": "quietcell.jobs.submit",
    "cancel_run": "quietcell.jobs.submit",
    "comparison_error": "quietcell.jobs.submit",
    "queue_comparison": "quietcell.jobs.submit",
    "queue_map": "quietcell.jobs.submit",
    "queue_run": "quietcell.jobs.submit",
    "queue_runs": "quietcell.jobs.submit",
    "Schedule": "quietcell.jobs.schedules",
    "ScheduledRun": "quietcell.jobs.schedules",
    "add_schedule": "quietcell.jobs.schedules",
    "list_schedules": "quietcell.jobs.schedules",
    "pause_schedule": "quietcell.jobs.schedules",
    "remove_schedule": "quietcell.jobs.schedules",
    "resume_schedule": "quietcell.jobs.schedules",
    "schedule_history": "quietcell.jobs.schedules",
    "run_worker": "quietcell.jobs.worker",
    "Pruned": "quietcell.store.pruning",
    "prune": "quietcell.store.pruning",
    "Rows": "quietcell.store.queries",
    "sql": "quietcell.store.queries",
    "load_run": "quietcell.store.answers",
    "run_scenario": "quietcell.store.answers",
    "delete_run": "quietcell.store.runs",
    "run_info": "quietcell.store.runs",
    "list_runs": "quietcell.store.runs",
    "list_scenarios": "quietcell.store.scenarios",
    "load_scenario": "quietcell.store.scenarios",
    "load_city": "quietcell.store.cities",
    "list_cities": "quietcell.store.cities",
    "City": "quietcell.store.cities",
    "reimport_city": "quietcell.store.imports",
    "import_city": "quietcell.store.imports",
    "rays": "quietcell.studies.points",
    "exposure": "quietcell.studies.lookup",
    "save_scenario": "quietcell.studies.api",
    "what_if": "quietcell.studies.api",
    "evaluate": "quietcell.studies.api",
    "optimize": "quietcell.studies.api",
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
    "validate": "quietcell.validation.api",
    "Validation": "quietcell.validation.result",
    "save_calibration": "quietcell.validation.stored",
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
