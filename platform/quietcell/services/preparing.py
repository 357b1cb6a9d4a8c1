"""Finding what a scenario names, and checking it all before anything is written."""

import math
import time
from dataclasses import dataclass, replace
from pathlib import Path

import shapely

from quietcell.database.errors import DatabaseUnavailable
from quietcell.files.messages import quoted
from quietcell.files.paths import FilePath, is_file
from quietcell.maps import BUNDLED_HELSINKI, MAP_SUFFIXES, MapSource
from quietcell.model.findings import Inputs, Placement
from quietcell.model.scenario import Scenario
from quietcell.model.sites import ExistingSite
from quietcell.planning import placing
from quietcell.planning.locating import area_of
from quietcell.planning.scenes import CitySource
from quietcell.planning.solving import StudyRequest
from quietcell.planning.study import Study
from quietcell.readers.scenario import read_scenario, with_files
from quietcell.services.cities import ReadMap, city_of_file, name_of_file
from quietcell.services.field_cache import StoredFieldCache
from quietcell.store.answers import Order, read_findings, read_order
from quietcell.store.calibrations import load_calibration
from quietcell.store.cities import StoredCity, open_city
from quietcell.store.runs import require_finished
from quietcell.store.scenarios import load_scenario
from quietcell.store.sites import sites_near
from quietcell_analytics.limits import RULES
from quietcell_tracer import InputError

#: A scenario itself, the path of its file, or a stored one's name.
ScenarioLike = Scenario | FilePath


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """A task that has passed every check."""

    task: StudyRequest
    #: That of the task's study.
    cache: StoredFieldCache
    city: StoredCity | ReadMap
    parent_run_id: int | None = None

    def order(self) -> Order:
        """Store the city if it is new, and name it in the scenario in place of its file."""
        city = self.city.save() if isinstance(self.city, ReadMap) else self.city
        study = self.task.study
        return Order(
            scenario=study.scenario.model_copy(update={"city": city.info.name}),
            city=city,
            inputs=study.inputs,
            placement=self.task.placement,
            parent_run_id=self.parent_run_id,
        )


def find_scenario(given: ScenarioLike) -> Scenario:
    """A file wins over a stored scenario of the same name."""
    if isinstance(given, Scenario):
        return given
    if not isinstance(given, str) or is_file(given) or given.lower().endswith(".toml"):
        return read_scenario(given)
    return load_scenario(given)


def prepare_run(
    scenario: Scenario,
    *,
    seed: int | None = None,
    placement: Placement | None = None,
    folder: FilePath | None,
    store: bool = True,
) -> Prepared:
    """Files are looked for from ``folder``. With none, only the bundled map may be opened."""
    began_s = time.perf_counter()
    scenario = with_files(scenario if seed is None else scenario.replace(seed=seed), folder)
    city = _find_city(scenario, may_read=folder is not None, store=store)
    name, source = (city.name, city.city) if isinstance(city, ReadMap) else (city.info.name, city)
    inputs = _gather_inputs(scenario, source, has_database=store or isinstance(city, StoredCity))
    if inputs.calibration:
        scenario = scenario.replace(tracer=inputs.calibration.tracer_settings)
    cache = StoredFieldCache()
    task = StudyRequest(
        study=Study(scenario, source, inputs, cache),
        city=name,
        placement=placement,
        began_s=began_s,
    )
    task.check()
    return Prepared(task=task, cache=cache, city=city)


def prepare_what_if(
    run_id: int, at: tuple[float, float], eirp_dbm: float | None, mast: int | None = None
) -> Prepared:
    """Another position, with all else as in a finished run, down to the city's revision.

    ``mast`` is the number of the one that moves, by default the nearest.
    """
    began_s = time.perf_counter()
    require_finished(run_id)
    order, (result, findings) = read_order(run_id), read_findings(run_id)
    cache = StoredFieldCache()
    study = Study(order.scenario, order.city, order.inputs, cache)
    standing = [
        Placement(
            kind="what-if",
            lon=placed.lon,
            lat=placed.lat,
            eirp_dbm=None if eirp_dbm is None else placed.eirp_dbm,
            settings=study.site.settings_of(planned.mast),
        )
        for placed, planned in zip(result.masts, findings.masts, strict=True)
    ]
    if mast is None:
        at_m = placing.to_metres(order.city, at, "the position")
        away_m = [math.dist(one.mast.position_m[:2], at_m) for one in findings.masts]
        mast = 1 + away_m.index(min(away_m))
    elif not 1 <= mast <= len(standing):
        raise InputError(f"run {run_id} has no mast {mast}, as it has {len(standing)}")
    moved = standing.pop(mast - 1)
    placement = replace(moved, lon=at[0], lat=at[1], eirp_dbm=eirp_dbm, others=tuple(standing))
    task = StudyRequest(
        study=study, city=order.city.info.name, placement=placement, began_s=began_s
    )
    task.check()
    return Prepared(task=task, cache=cache, city=order.city, parent_run_id=run_id)


def _find_city(scenario: Scenario, *, may_read: bool, store: bool) -> StoredCity | ReadMap:
    path = Path(scenario.city)
    if path == BUNDLED_HELSINKI.resolve() or (may_read and path.is_absolute() and is_file(path)):
        return city_of_file(path) if store else ReadMap.of(MapSource(path=path), name_of_file(path))
    try:
        return open_city(scenario.city)
    except (InputError, DatabaseUnavailable):
        # Whatever state the database is in, this was meant to be a file.
        if may_read and scenario.city.lower().endswith(MAP_SUFFIXES):
            raise InputError(
                f"city: there is no map file {quoted(scenario.city, 300)}; its path starts from the"
                " scenario's folder"
            ) from None
        raise


def _gather_inputs(scenario: Scenario, city: CitySource, *, has_database: bool) -> Inputs:
    rule, wanted = scenario.limits.rule, scenario.existing_sites
    sites: tuple[ExistingSite, ...] = ()
    notes: tuple[str, ...] = ()
    if wanted.use:
        centre_m, area_m = area_of(scenario, city)
        lon, lat = city.projection.to_lonlat(*centre_m)
        radius_m = wanted.radius_m + area_m.hausdorff_distance(shapely.Point(centre_m))
        if has_database or wanted.lists:
            sites = sites_near(lon, lat, radius_m=radius_m, lists=wanted.lists or None)
        else:
            notes = ("No database was used, so imported site lists are not counted.",)
    return Inputs(
        rule=RULES[rule] if isinstance(rule, str) else rule,
        sites=sites,
        calibration=load_calibration(scenario.calibration) if scenario.calibration else None,
        notes=notes,
    )
