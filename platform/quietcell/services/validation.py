"""Compare predictions with a drive test."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import shapely

from quietcell.files.paths import FilePath
from quietcell.maps import read_map
from quietcell.maps.ground import with_terrain
from quietcell.model.calibration import Calibration
from quietcell.model.city import CityMap
from quietcell.model.patterns import to_pattern
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.site import MAX_HEIGHT_M
from quietcell.model.sites import mast_height_warning
from quietcell.model.survey import Protocol
from quietcell.model.validation import Validation, rms
from quietcell.planning.cache import FieldCache
from quietcell.planning.fields import Fields
from quietcell.planning.neighbours import above_roofs
from quietcell.planning.placing import to_metres
from quietcell.planning.survey import survey_of
from quietcell.readers.measurements import read_drive_test
from quietcell.readers.patterns import resolve_element
from quietcell_analytics.fields import Band, Mast
from quietcell_analytics.network import Neighbour
from quietcell_analytics.propagation import fitting
from quietcell_analytics.propagation.free_space import Floats, Links
from quietcell_analytics.propagation.trees import WORLD_TREE_COVER
from quietcell_tracer import Antenna, Field, InputError, TraceSettings

#: A usual value for ``scattering``, the S of Degli-Esposti et al. (2007). The planning model has
#: none, as its diffuse term stands for it.
FACADE_SCATTERING = 0.4

_PROTOCOL = Protocol()


def validate(
    measurements: FilePath,
    city: CityMap | FilePath,
    *,
    tx: tuple[float, float, float],
    frequency_mhz: float,
    azimuth_deg: float = 0.0,
    tilt_deg: float = 0.0,
    antenna: str = "isotropic",
    scattering: float = 0.0,
    vegetation: bool = True,
    tree_cover: float = WORLD_TREE_COVER,
    protocol: Protocol = _PROTOCOL,
    cell: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    terrain: FilePath | Iterable[FilePath] = (),
) -> Validation:
    """Predict one cell's drive test with the planning model, and calibrate on it.

    Nothing is stored.

    Args:
        measurements: A table of positions and levels in dBm.
        city: A map, or its file.
        tx: The mast's longitude, latitude and height in metres above the ground.
        frequency_mhz: Of the measured cell.
        azimuth_deg: Clockwise from true north.
        tilt_deg: Below the horizon.
        antenna: An element's name, or a pattern file.
        scattering: As in a scenario's ``[tracer]``, like the next two.
        vegetation: Whether mapped trees weaken the rays.
        tree_cover: The share of the ground under trees and clutter that the map lacks.
        protocol: How rows become the bins that are compared.
        cell: Which, if the table holds several.
        columns: The table's own header for a column, such as ``{"lat": "Breite"}``.
        encoding: The table's code page, if it is not Unicode.
        crs: Its coordinate system, such as ``EPSG:25832``, if it is not degrees.
        terrain: Rasters of the bare earth above the sea, in place of any that the map has.

    Returns:
        Each model's level in each bin, their errors, and the calibration.

    Raises:
        InputError: For a faulty file or value, or too few rows outdoors on the map.

    Example:
        >>> rows = [f"{24.9420 + i / 2000},60.1707,{-70 - i}" for i in range(9)]
        >>> with open("drive.csv", "w") as file:
        ...     print("lon,lat,rsrp", *rows, sep="\\n", file=file)
        >>> city, mast = quietcell.load_city("helsinki"), (24.9441, 60.1701, 30)
        >>> quietcell.validate("drive.csv", city, tx=mast, frequency_mhz=3500).rmse_db() < 15
        True
    """
    TraceSettings(
        frequency_mhz=frequency_mhz, scattering=scattering
    )  # refuses what is out of range
    if not 0 <= tree_cover <= 1:
        raise InputError(f"tree_cover is a share from 0 to 1, not {tree_cover:g}")
    element = to_pattern(resolve_element(antenna))
    aimed = Antenna(element=element, azimuth_deg=azimuth_deg, tilt_deg=tilt_deg)
    city = city if isinstance(city, CityMap) else read_map(str(city))
    mapped, city = (
        city,
        with_terrain(city, [terrain] if isinstance(terrain, str | PathLike) else terrain),
    )
    mast, warnings = _mast_on(city, tx, aimed)
    near = city.projection.geometry_to_lonlat(city.extent).bounds
    rows, reading = read_drive_test(
        measurements, near=near, cell=cell, columns=columns, encoding=encoding, crs=crs
    )
    warnings += reading.warnings
    survey = survey_of(rows, city, mast, protocol)
    points_m = survey.points_m
    ground = shapely.multipoints(np.vstack([points_m, mast.position_m])[:, :2]).convex_hull
    used = {"scattering": scattering, "vegetation": bool(vegetation), "tree_cover": tree_cover}
    cache, band = FieldCache(), Band(frequency_mhz, beamformed=False)

    def fields(preset: str, tracer: Mapping[str, Any]) -> Fields:
        """A study's own sources, so that what is judged here is what plans."""
        asked = {"city": "measured", "preset": preset, "site": {"near": tx[:2]}, "tracer": tracer}
        return Fields(Scenario.from_dict(asked), city, cache, area_m=ground, roofs=())

    planning = fields("planning", used)
    # The calibration measures the clutter, so it starts from rays that assume none.
    unaided = used | {"tree_cover": 0.0}
    if any(solid.roof for solid in city.near(planning.neighbourhood_m).solids):
        unaided["pitched_roofs"] = True
    bare, rays, predicted = (
        sources(band).field(mast, points_m)
        for sources in (fields("paper", {}), fields("paper", unaided), planning)
    )
    links = Links.between(mast, points_m, frequency_mhz, city.terrain)
    gains_db = {
        "formula": links.formula_db,
        "buildings_only": _floored_db(bare),
        "predicted": _floored_db(predicted),
    }
    offsets_db = {name: float(np.mean(survey.level_dbm - db)) for name, db in gains_db.items()}
    models_dbm = {name: db + offsets_db[name] for name, db in gains_db.items()}

    rays_db = _floored_db(rays)
    shadow_db = links.free_space_db - rays_db
    bins = fitting.Bins(points_m[:, :2], links.distance_m, rays_db, shadow_db, survey.level_dbm)
    calibration = None
    if (folds := fitting.folds_of(bins.xy_m)) is None:
        warnings.append(
            f"The bins lie in fewer than {fitting.MIN_BLOCKS} blocks of {fitting.BLOCK_M:g} m,"
            " which is too little ground to calibrate on."
        )
    else:
        mapless = replace(bins, gain_db=gains_db["formula"], shadow_db=np.zeros(len(survey)))
        models_dbm["calibrated_formula"] = fitting.held_out_dbm(mapless, folds)[1]
        models_dbm["two_parameters"], models_dbm["calibrated"] = fitting.held_out_dbm(bins, folds)
        fitted = fitting.fit(bins)
        calibration = _calibration(
            fitted,
            city,
            mast,
            frequency_mhz=frequency_mhz,
            phone_height_m=protocol.phone_height_m,
            tracer=tuple(unaided.items()),
            bins=len(survey),
            rmse_db=rms(survey.level_dbm - models_dbm["calibrated"]),
            level_db=fitted.offset_db - offsets_db["predicted"],
        )
    return Validation(
        source=rows.source,
        city=city.near(planning.neighbourhood_m),
        mast=mast,
        frequency_mhz=frequency_mhz,
        protocol=protocol,
        settings=used | ({"tree_cover": 0.0} if planning.knows_trees else {}),
        survey=survey,
        models_dbm=models_dbm,
        offset_db=offsets_db["predicted"],
        line_of_sight=rays.line_of_sight,
        unreached_bins=int(np.count_nonzero(rays.gain == 0)),
        calibration=calibration,
        warnings=tuple(warnings),
        reading=reading,
        notes=tuple(note for note in city.notes if note not in mapped.notes),
    )


def _mast_on(
    city: CityMap, tx: tuple[float, float, float], antenna: Antenna
) -> tuple[Mast, list[str]]:
    """The mast in the city's metres and from grid north, and warnings about its place."""
    lon, lat, height_m = tx
    if not 0 < height_m <= MAX_HEIGHT_M:
        raise InputError(
            f"the mast's height must be above 0 and at most {MAX_HEIGHT_M:g} m, not {height_m:g}"
        )
    x_m, y_m = to_metres(city, (lon, lat), "the mast")
    azimuth_deg = city.projection.grid_azimuth_deg(antenna.azimuth_deg, x_m, y_m)
    given = Mast(x_m, y_m, height_m, replace(antenna, azimuth_deg=azimuth_deg))
    (placed,), lifted = above_roofs([Neighbour(mast=given)], city)
    warnings = []
    if lifted:
        warnings.append(
            f"At {height_m:g} m the map puts the mast inside a building, so it is raised above"
            f" that roof, to {placed.mast.height_m:g} m. Check both heights."
        )
    if unusual := mast_height_warning(height_m, max((s.height_m for s in city.solids), default=0)):
        warnings.append(unusual)
    if not shapely.intersects_xy(city.extent, x_m, y_m):
        warnings.append("The mast stands beyond the map's edge, where buildings may be missing.")
    return placed.mast, warnings


def _floored_db(field: Field) -> Floats:
    """A bin that nothing reaches has no level in dB, so it takes the weakest of the others."""
    weakest = np.min(field.gain, where=field.gain > 0, initial=math.inf)
    if weakest == math.inf:
        raise InputError("no ray reaches any measurement: the map has the mast walled in")
    return np.asarray(10 * np.log10(np.maximum(field.gain, weakest)))


def _calibration(fitted: fitting.Fit, city: CityMap, mast: Mast, **facts: Any) -> Calibration:
    surface, to_lonlat = fitted.surface, city.projection.to_lonlat
    knots = np.column_stack([*to_lonlat(*surface.knots_m.T), surface.weights_db])
    lon, lat = to_lonlat(mast.x_m, mast.y_m)
    return Calibration(
        lon=lon,
        lat=lat,
        height_m=mast.height_m,
        environment=fitted.environment,
        range_m=surface.range_m,
        knots=tuple(map(tuple, knots.tolist())),
        **facts,
    )
