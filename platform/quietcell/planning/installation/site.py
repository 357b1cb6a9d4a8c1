"""An installation on its map."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from quietcell.files.messages import quoted
from quietcell.model.assessment import AssessedAntenna, Frame, ListedAntenna, Outline
from quietcell.model.city import CityMap
from quietcell.model.patterns import DIPOLE_GAIN_DBI, Element, to_pattern
from quietcell.model.projection import Floats, Projection
from quietcell.planning.scenes import CitySource
from quietcell_analytics.installation.sheet import (
    FIELD_AT_1_M,
    Emitter,
    installations,
    sector_erp_w,
)
from quietcell_analytics.limits import Rule
from quietcell_analytics.standing import span_m
from quietcell_tracer import InputError

#: Places are looked for at least, and at most, this far from the antennas.
SEARCH_RADIUS_M = (200.0, 1000.0)
#: Antennas and places that lie further apart are a mistake in the coordinates.
MAX_DISTANCE_M = 20_000.0
#: Buildings this far beyond the search still reflect into it.
_SCENE_MARGIN_M = 50.0
#: A roof that the map puts above an antenna is taken to lie so far beneath it.
_BENEATH_ANTENNA_M = 2.0


class Site:
    """The antennas in the frame's metres, and the part of the map around them.

    A point *on the map* has the map's x and y and its height above the ground beneath it. A point
    *in the frame* has metres east and north of the origin, and above the ground there.
    """

    def __init__(
        self,
        listed: Sequence[ListedAntenna],
        rule: Rule,
        frame: Frame,
        source: CitySource | None,
        *,
        is_local: bool,
        places: Sequence[tuple[float, float]] = (),
    ) -> None:
        """Listed positions are metres in the frame if ``is_local``, and else degrees."""
        self.listed, self.rule, self.frame, self._is_local = listed, rule, frame, is_local
        self.has_map = source is not None
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.names = _distinct([one.site.name for one in listed])
        self.masts_m = self.on_map([(a.site.lon, a.site.lat, a.site.height_m) for a in listed])
        places_m = self.on_map([(*position, 0.0) for position in places])
        _require_near(np.vstack([self.masts_m, places_m]))
        erp_w = [_erp_w(one.site.eirp_dbm) for one in listed]
        self.frequencies_mhz = [one.site.frequency_mhz for one in listed]
        limit_v_per_m = rule.installation_v_per_m(self.frequencies_mhz)
        # Beyond this not even the sum of all beams reaches the limit, with the ground's help.
        reach_m = 1.6 * FIELD_AT_1_M * math.sqrt(sum(erp_w)) / limit_v_per_m
        least_m, most_m = SEARCH_RADIUS_M
        self.radius_m = min(max(reach_m, rule.survey_radius_m or least_m), most_m)
        self.masts = shapely.multipoints(self.masts_m[:, :2])
        self.searched = self.masts.buffer(self.radius_m)
        #: What is read of the map.
        self.region = shapely.union(self.searched, shapely.multipoints(places_m[:, :2]))
        self.region = self.region.convex_hull.buffer(_SCENE_MARGIN_M)
        self.city = CityMap(epsg=0, extent=self.region, solids=(), credit="")
        if source is not None:
            if not source.extent.is_empty and source.extent.distance(self.masts) > most_m:
                distance_km = source.extent.distance(self.masts) / 1e3
                raise InputError(f"the antennas are {distance_km:,.1f} km from the map")
            self.city = source.near(self.region)
        self.terrain = self.city.terrain_in(self.region.bounds)
        self._datum_m = float(self.terrain.height_m(*frame.origin_m)) if self.terrain else 0.0
        self._clear_the_antennas()
        self.solids = self.city.tracer_solids()
        self.antennas = tuple(map(self._antenna, range(len(listed)), erp_w))
        self.emitters = [antenna.emitter for antenna in self.antennas]
        #: Indices of the antennas. Without a perimeter in the rule, all are one installation.
        self.installations = installations(
            self.emitters, lambda some: self._perimeter_m(some) or math.inf
        )
        self.limit_v_per_m = min(self.limits_v_per_m(rule))
        #: The first antenna's installation, and its perimeter.
        self.main = [self.emitters[index] for index in self.installations[0]]
        self.perimeter_m = self._perimeter_m(self.main)

    def limits_v_per_m(self, limit: Rule) -> list[float]:
        """Each antenna's own limit. Only the bands of its own installation can make it a mix."""
        found = [limit.e_v_per_m(mhz) for mhz in self.frequencies_mhz]
        for group in self.installations if limit.mixed_e_v_per_m else ():
            together = limit.installation_v_per_m(self.frequencies_mhz[index] for index in group)
            for index in group:
                found[index] = together if together == limit.mixed_e_v_per_m else found[index]
        return found

    def sums(self) -> Iterator[tuple[Rule, list[float]]]:
        """Each limit with each antenna's value of it, which is infinite if that does not count.

        A limit for one installation comes once for each.
        """
        for limit in self.rule.limits:
            values = self.limits_v_per_m(limit)
            for group in [range(len(values))] if limit.counts_other_sources else self.installations:
                yield limit, [one if at in group else math.inf for at, one in enumerate(values)]

    def on_map(self, listed: Sequence[tuple[float, float, float]]) -> Floats:
        """Points on the map, from positions and heights as the lists give them."""
        points = np.array(listed, float).reshape(-1, 3)
        if self._is_local or self.frame.epsg is None:
            return np.column_stack([self.frame.to_map(points[:, :2]), points[:, 2]])
        x_m, y_m = Projection(self.frame.epsg).to_metres(points[:, 0], points[:, 1])
        return np.column_stack([x_m, y_m, points[:, 2]])

    def in_frame(self, points_m: Floats) -> Floats:
        up_m = points_m[:, 2] + self.ground_m(points_m)
        return np.column_stack([self.frame.from_map(points_m[:, :2]), up_m])

    def ground_m(self, points_m: Floats) -> Floats:
        """The ground beneath points on the map, above that at the origin."""
        if self.terrain is None:
            return np.zeros(len(points_m))
        return self.terrain.height_m(points_m[:, 0], points_m[:, 1]) - self._datum_m

    def outlines(self, within: shapely.Geometry) -> tuple[Outline, ...]:
        """The buildings that touch an area of the map, in the frame."""
        found = []
        for solid in self.city.near(within).solids:
            level_m = 0.0 if solid.ground_m is None else solid.ground_m - self._datum_m
            footprint = shapely.transform(solid.footprint, self.frame.from_map).simplify(0.1)
            bottom_m, top_m = level_m + solid.min_height_m, level_m + solid.height_m
            found.append(Outline(footprint=footprint, bottom_m=bottom_m, top_m=top_m))
        return tuple(found)

    def _perimeter_m(self, emitters: Sequence[Emitter]) -> float | None:
        bands_mhz = [emitter.frequency_mhz for emitter in emitters]
        return self.rule.perimeter_m(erp_w=sector_erp_w(emitters), frequencies_mhz=bands_mhz)

    def _clear_the_antennas(self) -> None:
        """Note the buildings beneath antennas, and lower any that holds one: it would hide all.

        A stated height still stands for finding places, as the antenna may hang on the wall.
        """
        self.own_buildings: set[str] = set()
        mapped, opened = list(self.city.solids), list(self.city.solids)
        tree = shapely.STRtree([solid.footprint for solid in mapped])
        pairs = tree.query(shapely.points(self.masts_m[:, :2]), "dwithin", 0.01)
        for mast, index in pairs.T.tolist():
            solid, (x_m, y_m, height_m) = opened[index], self.masts_m[mast].tolist()
            base_m, top_m = map(float, span_m(solid.for_tracer(), self.terrain, x_m, y_m))
            if height_m < base_m:
                continue
            self.own_buildings.add(solid.building_id)
            if height_m <= top_m:
                lower_m = max(solid.height_m - (top_m - height_m) - _BENEATH_ANTENNA_M, 0.01)
                base_m = min(solid.min_height_m, lower_m / 2)
                opened[index] = replace(solid, height_m=lower_m, min_height_m=base_m, roof=None)
                if solid.height_is_estimated:
                    mapped[index] = opened[index]
                effect = (
                    "is lowered" if solid.height_is_estimated else "shields nothing when traced"
                )
                self.warnings.append(
                    f"The map puts antenna {quoted(self.names[mast])} inside {solid.building_id},"
                    f" which is {top_m:.1f} m high there. Above {lower_m:.1f} m that building"
                    f" {effect}: check both heights."
                )
        self.city = replace(self.city, solids=tuple(mapped))
        #: The map to trace.
        self.open_city = replace(self.city, solids=tuple(opened))

    def _antenna(self, index: int, erp_w: float) -> AssessedAntenna:
        listed, name = self.listed[index], self.names[index]
        site, stated = listed.site, listed.power_factor
        sub_arrays = listed.sub_arrays if listed.power_lock else 1
        factor = self.rule.power_factor(sub_arrays=sub_arrays, stated=stated)
        if stated is not None and factor > stated:
            self.warnings.append(
                f"Antenna {quoted(name)} claims a power factor of {stated:g}. With"
                f" {listed.sub_arrays} sub-arrays and {'a' if listed.power_lock else 'no'} power"
                f" lock the rule allows {factor:g}, which is used."
            )
        if "azimuth_deg" in site.assumed and listed.azimuth_range_deg is None:
            self.warnings.append(f"Antenna {quoted(name)} has no azimuth, so north is assumed.")
        east_m, north_m, up_m = self.in_frame(self.masts_m[[index]])[0].tolist()
        lonlat = self.frame.to_lonlat(np.array([[east_m, north_m]]))
        lon, lat = (None, None) if lonlat is None else lonlat[0].round(8).tolist()
        horizontal_db, vertical_db = _cuts(site.element)
        emitter = Emitter(
            position_m=(east_m, north_m, up_m),
            frequency_mhz=site.frequency_mhz,
            erp_w=erp_w * factor,
            horizontal_loss_db=horizontal_db,
            vertical_loss_db=vertical_db,
            azimuth_deg=listed.azimuth_range_deg or (site.azimuth_deg, site.azimuth_deg),
            tilt_deg=listed.tilt_range_deg or (site.tilt_deg, site.tilt_deg),
            electrical_tilt_deg=listed.electrical_tilt_range_deg,
        )
        if listed.sub_arrays > 1 and emitter.electrical_tilt_deg == (0, 0):
            # An adaptive antenna's pattern is the envelope of all its beams, which nothing steers.
            emitter = replace(emitter, electrical_tilt_deg=None)
        if emitter.steering_deg[1] < -1:
            self.warnings.append(
                f"The pattern of {quoted(name)} holds {emitter.pattern_tilt_deg:g}° of electrical"
                " tilt, more than the list allows, so its beam is raised. To use the pattern as it"
                " is, leave the electrical tilt out."
            )
        return AssessedAntenna(
            name=name,
            operator=listed.operator,
            pattern=getattr(site.element, "name", str(site.element))
            + " (assumed)" * ("element" in site.assumed),
            lon=lon,
            lat=lat,
            height_m=site.height_m,
            erp_w=erp_w,
            power_factor=factor,
            emitter=emitter,
        )


def some_of(names: Sequence[str]) -> str:
    """The first few in quotes, and how many more there are."""
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(map(quoted, names[:5])) + more


def _erp_w(eirp_dbm: float) -> float:
    """Rounded, so that a listed 820 W comes back as that."""
    return float(f"{10 ** ((eirp_dbm - DIPOLE_GAIN_DBI - 30) / 10):.8g}")


def _cuts(element: Element) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """A vendor's cuts as they are, and those of a built-in element."""
    if not isinstance(element, str):
        return element.horizontal_loss_db, element.vertical_loss_db
    loss_db = 0.0 - to_pattern(element).relative_db
    vertical_db = np.r_[loss_db[90:, 0], loss_db[-2:0:-1, 180], loss_db[:90, 0]]
    return tuple(loss_db[90].tolist()), tuple(vertical_db.tolist())


def _distinct(names: Sequence[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({row})" for row, name in enumerate(names, 1)]


def _require_near(points_m: Floats) -> None:
    distance_m = np.hypot(*(points_m[:, :2] - points_m[0, :2]).T).max()
    if not distance_m <= MAX_DISTANCE_M:
        raise InputError(
            f"an antenna or a place is more than {MAX_DISTANCE_M / 1e3:g} km from the first"
            " antenna. Are all coordinates in one system, and is --crs right?"
        )
