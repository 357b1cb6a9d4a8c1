"""A run's tables, whatever the file format. Column names are those of the SQL views."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from quietcell.model.projection import WGS84_EPSG, true_azimuth_deg
from quietcell.model.results import Run
from quietcell.present import words
from quietcell.present.buildings import building_name
from quietcell.present.figures import exposed_buildings
from quietcell.version import __version__
from quietcell_analytics.network import decibels

#: By the end of a column's name; the first that fits counts.
_UNITS = {
    "_dbuv_per_m": "dBµV/m",
    "_v_per_m": "V/m",
    "_dbm": "dBm",
    "_db": "dB",
    "_deg": "degree",
    "_m": "m",
    "limit_ratio": "S/S_limit",
}


def unit_of(column: str) -> str:
    """Empty for a column that has none."""
    return next((unit for end, unit in _UNITS.items() if column.endswith(end)), "")


def metadata(run: Run, columns: list[str]) -> dict[str, str]:
    """What a file says about itself."""
    result = run.result
    return {
        "credit": run.city.credit,
        "description": f"{words.BEAM_CAVEAT} {words.DISCLAIMER}",
        "scenario": result.scenario,
        "run_id": "" if run.run_id is None else str(run.run_id),
        "eirp_dbm": str(result.eirp_dbm),
        "frequency_mhz": str(run.network.frequency_mhz),
        "spacing_m": str(run.outcome.grid.spacing_m),
        "limit": f"{run.rule.title}, {words.field(result.limit_v_per_m)}",
        "units": json.dumps({c: unit_of(c) for c in columns if unit_of(c)}, ensure_ascii=False),
        "warnings": " ".join(result.warnings),
        "software": f"quietcell {__version__}",
    }


def cell_values(run: Run) -> dict[str, NDArray[Any]]:
    """What each target cell has, in the grid's order."""
    reception = run.outcome.reception
    return {
        **_levels(reception.e_v_per_m),
        "sinr_db": reception.sinr_db,
        "limit_ratio": run.limit_ratio,
        "covered": reception.covered,
        **_ground(run, run.outcome.grid.points_m),
        **({"mast": run.serving_mast.astype(np.int32) + 1} if len(run.masts) > 1 else {}),
    }


def _ground(run: Run, points_m: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The column of the ground above the sea, which only a city with terrain has."""
    terrain = run.city.terrain
    return {"ground_m": terrain.height_m(*points_m[:, :2].T).round(2)} if terrain else {}


def _levels(e_v_per_m: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    return {"e_v_per_m": e_v_per_m, "e_dbuv_per_m": decibels(e_v_per_m**2) + 120}


def _frame(run: Run, geometries_m: Any, columns: Mapping[str, Any]) -> GeoDataFrame:
    """In WGS 84. An infinite value, as where no path arrives, becomes a missing one."""
    geometry = run.projection.geometry_to_lonlat(geometries_m)
    columns = {**columns, **_ground(run, shapely.get_coordinates(geometries_m))}
    frame = GeoDataFrame(columns, geometry=geometry, crs=WGS84_EPSG)
    frame.insert(0, "scenario", run.result.scenario)
    frame.insert(1, "run_id", run.run_id)
    numbers = frame.select_dtypes("float").columns
    frame[numbers] = frame[numbers].where(np.isfinite(frame[numbers]))
    return frame.astype({"run_id": "Int64", "scenario": "string"})


def _records(run: Run, records: list[dict[str, Any]], types: Mapping[str, str]) -> GeoDataFrame:
    """A point for each record, with these columns even if there is none."""
    xy_m = np.reshape([(record["x_m"], record["y_m"]) for record in records], (-1, 2))
    columns = {
        name: np.array([record[name] for record in records], "O" if kind == "string" else kind)
        for name, kind in types.items()
    }
    return _frame(run, shapely.points(xy_m), columns).astype(dict(types))


def _exposure(run: Run) -> GeoDataFrame:
    outcome = run.outcome
    more = {
        "source": "traced",
        "height_m": outcome.grid.height_m,
        "line_of_sight": outcome.serving.line_of_sight,
        "near_field": outcome.serving.near_field,
    }
    return _frame(run, shapely.points(outcome.grid.points_m[:, :2]), {**cell_values(run), **more})


def _facades(run: Run) -> GeoDataFrame:
    values = run.assessment.facades
    indoors = values.indoor_e_v_per_m
    names = {osm_id: building_name(run, osm_id) for osm_id in set(values.building.tolist())}
    columns = {
        "osm_id": values.building,
        "name": np.array([names[osm_id] for osm_id in values.building.tolist()], np.str_),
        "surface": values.surface,
        "floor": values.floor,
        "height_m": values.points_m[:, 2],
        **_levels(values.e_v_per_m),
        "limit_ratio": values.limit_ratio,
        "indoor_e_v_per_m": np.full(len(values), np.nan) if indoors is None else indoors,
    }
    return _frame(run, shapely.points(values.points_m[:, :2]), columns)


def _buildings(run: Run) -> GeoDataFrame:
    buildings = exposed_buildings(run, len(run.assessment.facades))
    numbers = ("height_m", "distance_m", "e_v_per_m", "limit_ratio", "facade_e_v_per_m")
    types = dict.fromkeys(("osm_id", "name", "location"), "string") | dict.fromkeys(numbers, "f8")
    return _records(run, [asdict(one) | {"location": one.where} for one in buildings], types)


def _places(run: Run) -> GeoDataFrame:
    numbers = ("height_m", "e_v_per_m", "limit_ratio", "cap_v_per_m")
    types = {"name": "string"} | dict.fromkeys(numbers, "f8")
    return _records(run, [asdict(place) for place in run.assessment.places], types)


def _mast(run: Run) -> GeoDataFrame:
    """A row for each. The coverage and the exposure are those of all together."""
    numbers = (
        *("height_m", "azimuth_deg", "tilt_deg", "eirp_dbm", "coverage"),
        *("mean_exposure_v_per_m", "p95_exposure_v_per_m", "limit_ratio", "max_limit_ratio"),
    )
    types = {"building": "string", "feasible": "bool"} | dict.fromkeys(numbers, "f8")
    if len(run.masts) > 1:
        types |= {"mast": "i4", "served_share": "f8"}
    whole, pairs = run.result.to_dict(), zip(run.result.masts, run.masts, strict=True)
    records = [
        whole | asdict(placed) | {"mast": number, "x_m": one.mast.x_m, "y_m": one.mast.y_m}
        for number, (placed, one) in enumerate(pairs, 1)
    ]
    return _records(run, records, types)


def _roofs(run: Run) -> GeoDataFrame:
    """Each ranked roof at its best mast."""
    numbers = (
        *("height_m", "azimuth_deg", "tilt_deg", "eirp_dbm", "coverage", "mean_exposure_v_per_m"),
        *("mean_exposure_dbuv_per_m", "behind_db", "worst_facade_v_per_m", "mean_phone_power_dbm"),
    )
    types = {"rank": "i4", "feasible": "bool"} | dict.fromkeys(numbers, "f8")
    types |= dict.fromkeys(("building", "label", "basis", "worst_facade_building"), "string")
    records = [
        asdict(one)
        | dict(zip(("x_m", "y_m"), run.projection.to_metres(one.lon, one.lat), strict=True))
        for one in run.findings.ranking
    ]
    return _records(run, records, types)


def _candidates(run: Run) -> GeoDataFrame:
    convergence_deg = run.projection.convergence_deg(*run.area_m.centroid.coords[0])
    records = [
        {
            "x_m": one.mast.x_m,
            "y_m": one.mast.y_m,
            "height_m": one.mast.height_m,
            "azimuth_deg": true_azimuth_deg(one.mast.antenna.azimuth_deg, convergence_deg),
            "tilt_deg": one.mast.antenna.tilt_deg,
            "needed_eirp_dbm": one.needed_eirp_dbm,
            "mean_exposure_v_per_m": one.exposure_v_per_m,
            "feasible": one.feasible,
            "basis": one.basis,
        }
        for one in run.outcome.candidates
    ]
    numbers = ("height_m", "azimuth_deg", "tilt_deg", "needed_eirp_dbm", "mean_exposure_v_per_m")
    types = dict.fromkeys(numbers, "f8") | {"feasible": "bool", "basis": "string"}
    return _records(run, records, types)


def _walks(run: Run) -> GeoDataFrame:
    """A point for each step of the sample walks."""
    walks_m = run.outcome.exposure.sample_walks_m
    walk, step = np.indices(walks_m.shape[:2]).reshape(2, -1)
    columns = {"walk": walk, "time_s": (step + 1.0) * run.scenario.walking.step_s}
    return _frame(run, shapely.points(walks_m.reshape(-1, 2)), columns)


#: The layers that have a place on a map. All are points.
MAP_LAYERS: dict[str, Callable[[Run], GeoDataFrame]] = {
    "exposure": _exposure,
    "facades": _facades,
    "buildings": _buildings,
    "places": _places,
    "mast": _mast,
    "candidates": _candidates,
    "walks": _walks,
    "roofs": _roofs,
}
