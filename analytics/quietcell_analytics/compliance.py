"""A mast against the exposure limit and the caps: in the street, on buildings, at sensitive places.

Every point is judged with the beam aimed at it, and with all cells at their greatest load.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from quietcell_analytics import facades
from quietcell_analytics.facades import FACADE, MAST_ROOF, ROOF, FacadeValues, Spots
from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.grid import Grid
from quietcell_analytics.limits import Rule
from quietcell_analytics.network import EIRP_STEP_DB, Background, Network, Reception, watts
from quietcell_analytics.receiving import neighbour_fields, receive
from quietcell_tracer import Solid, TraceSettings

#: The ceiling where other transmitters alone exceed a limit: as good as switched off.
LEAST_CEILING_DBM = -30.0
#: The grounds of a sensitive place are sampled this closely, and at most this many times.
PLACE_SPACING_M = 2.5
MAX_POINTS_PER_PLACE = 1000
#: A place takes in the walls this near to its outline, which is often drawn along them.
PLACE_REACH_M = 1.0
#: The quick ceiling looks at the points that would be worst in free space, and at a spread of the
#: others, in case those lie in shadow.
_QUICK_NEAREST = 100
_QUICK_SPREAD = 100


@dataclass(frozen=True, kw_only=True)
class Place:
    """A school, a hospital or any other area, with its grounds and its windows."""

    name: str
    footprint: BaseGeometry
    #: On the field of all sources together. None only reports the place's exposure.
    cap_v_per_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class PlaceExposure:
    """The most exposed point of a place."""

    name: str
    cap_v_per_m: float | None
    e_v_per_m: float
    limit_ratio: float
    x_m: float
    y_m: float
    height_m: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    """One mast at one EIRP."""

    facades: FacadeValues
    places: tuple[PlaceExposure, ...]
    #: The greatest share of the limit at any point where the rule applies. If the rule holds only
    #: where people stay and no such point was assessed, the street's greatest stands in.
    max_limit_ratio: float
    #: From where the beam's peak alone meets the limit, by the far-field formula: at the greatest
    #: time-averaged power, and at the full EIRP. The formula holds beyond ``near_field_m``.
    compliance_distance_m: float
    full_power_distance_m: float
    near_field_m: float
    #: A sentence for each limit or cap that is exceeded.
    warnings: tuple[str, ...]


def limit_ratio(rule: Rule, network: Network, reception: Reception) -> NDArray[np.float64]:
    """The share of the limit at some points, from the sources that the rule counts."""
    if rule.counts_other_sources:
        return rule.total_ratio(reception.e_squared.items())
    return rule.ratio(reception.serving_e_squared, network.frequency_mhz)


@dataclass(frozen=True)
class _Allowance:
    """The E² that the serving cell may add at each of some points."""

    points_m: NDArray[np.float64]
    e_squared: NDArray[np.float64]
    #: The building, for a point on a roof, and else empty.
    roof_of: NDArray[np.str_]


class Compliance:
    """The points that matter around a site, and what each may receive."""

    def __init__(
        self,
        rule: Rule,
        network: Network,
        sources: Sources,
        *,
        grid: Grid,
        solids: Sequence[Solid],
        buildings: Sequence[str],
        region: BaseGeometry | None,
        places: Sequence[Place] = (),
        enforce: bool = False,
    ) -> None:
        """``buildings`` names each solid's building; those within ``region`` are assessed."""
        self.rule = rule
        self._network = network
        self._sources = sources
        self._grid = grid
        self._solids = solids
        self._buildings = buildings
        self._region = shapely.Polygon() if region is None else region
        self._places = places
        self._enforce = enforce

    @property
    def binds(self) -> bool:
        """Whether anything here can lower the EIRP that a mast may radiate."""
        return self._enforce or any(place.cap_v_per_m for place in self._places)

    def eirp_ceiling_dbm(self, mast: Mast, exact: bool = True) -> float:
        """The greatest EIRP that keeps to the enforced limit and to the caps; inf if any does.

        Unless ``exact``, only the likeliest points are traced, so the answer may be too high.
        """
        allowance = self._allowance
        beneath = (allowance.roof_of != "") & (allowance.roof_of == self._building_under(mast))
        binding = np.flatnonzero(~beneath)
        if not exact and len(binding) > _QUICK_NEAREST + _QUICK_SPREAD:
            distance_squared = np.sum((allowance.points_m[binding] - mast.position_m) ** 2, axis=1)
            order = np.argsort(allowance.e_squared[binding] * distance_squared, kind="stable")
            spread = np.geomspace(_QUICK_NEAREST, len(order) - 1, _QUICK_SPREAD).astype(np.intp)
            binding = binding[order[np.union1d(np.arange(_QUICK_NEAREST), spread)]]
        unit = self._sources(self._network.band).field(mast, allowance.points_m[binding]).e_squared
        reached = unit > 0
        if not reached.any():
            return math.inf
        most_w = np.min(allowance.e_squared[binding][reached] / unit[reached])
        eirp_dbm = 10 * math.log10(max(most_w / self._network.serving_w(0.0), 1e-30))
        return max(LEAST_CEILING_DBM, round(math.floor(eirp_dbm / EIRP_STEP_DB) * EIRP_STEP_DB, 2))

    def assess(self, mast: Mast, *, eirp_dbm: float, street: Reception) -> Assessment:
        """Trace the buildings and the places. ``street`` is what the grid's cells receive."""
        spots = self._spots
        reception = self._receive(mast, spots.points_m, eirp_dbm)
        beneath = (spots.surface == ROOF) & (spots.building == self._building_under(mast))
        values = FacadeValues(
            points_m=spots.points_m,
            building=spots.building,
            surface=np.where(beneath, MAST_ROOF, spots.surface),
            floor=spots.floor,
            e_v_per_m=reception.e_v_per_m,
            limit_ratio=limit_ratio(self.rule, self._network, reception),
        )
        places = tuple(
            self._expose(place, points_m, mast, eirp_dbm) for place, points_m in self._place_points
        )
        in_street = limit_ratio(self.rule, self._network, street)
        ratios = [*values.limit_ratio[self._applies(values)], *(p.limit_ratio for p in places)]
        if not (ratios and self.rule.only_where_people_stay):
            ratios.append(in_street.max())
        frequency_mhz = self._network.frequency_mhz
        averaged_m, full_m = (
            self.rule.compliance_distance_m(eirp_w=eirp_w, frequency_mhz=frequency_mhz)
            for eirp_w in (self._network.serving_w(eirp_dbm), watts(eirp_dbm))
        )
        wavelength_m = TraceSettings(frequency_mhz=frequency_mhz).wavelength_m
        return Assessment(
            facades=values,
            places=places,
            max_limit_ratio=float(max(ratios)),
            compliance_distance_m=averaged_m,
            full_power_distance_m=full_m,
            near_field_m=mast.antenna.near_field_m(wavelength_m),
            warnings=(
                *self._limit_warnings(values, in_street),
                *self._place_warnings(places),
                *self._reach_warnings(mast, averaged_m),
            ),
        )

    @cached_property
    def _spots(self) -> Spots:
        return facades.spots_on_buildings(self._solids, self._buildings, self._region)

    @cached_property
    def _place_points(self) -> list[tuple[Place, NDArray[np.float64]]]:
        found = [(place, self._points_of(place)) for place in self._places]
        return [(place, points_m) for place, points_m in found if len(points_m)]

    def _points_of(self, place: Place) -> NDArray[np.float64]:
        """Its open ground and its windows. One that lies within a building takes all of that."""
        spacing_m = max(PLACE_SPACING_M, math.sqrt(place.footprint.area / MAX_POINTS_PER_PLACE))
        xy_m = facades.lattice_m(place.footprint, spacing_m=spacing_m).round(2)
        ground_m = np.column_stack([xy_m, np.full(len(xy_m), self._grid.height_m)])
        ground_m = ground_m[facades.in_the_open(ground_m, self._solids)]
        around = [s.footprint for s in self._solids if s.footprint.covers(place.footprint)]
        reach = shapely.union_all([place.footprint, *around]).buffer(PLACE_REACH_M)
        spots = facades.spots_on_buildings(self._solids, self._buildings, reach)
        return np.vstack([ground_m, spots.points_m[spots.surface == FACADE]])

    @cached_property
    def _allowance(self) -> _Allowance:
        parts = [_Allowance(np.empty((0, 3)), np.empty(0), np.empty(0, np.str_))]
        if self._enforce:
            spots = self._spots.take(self._applies(self._spots))
            roof_of = np.where(spots.surface == ROOF, spots.building, "")
            parts.append(_Allowance(spots.points_m, self._under_limit(spots.points_m), roof_of))
        if self._enforce and not self.rule.only_where_people_stay:
            street_m = self._grid.points_m
            parts.append(_off_roofs(street_m, self._under_limit(street_m)))
        for place, points_m in self._place_points:
            if self._enforce:
                parts.append(_off_roofs(points_m, self._under_limit(points_m)))
            if place.cap_v_per_m:
                others = np.sum(list(self._background(points_m).e_squared.values()), axis=0)
                parts.append(_off_roofs(points_m, np.maximum(place.cap_v_per_m**2 - others, 0)))
        return _Allowance(
            np.vstack([part.points_m for part in parts]),
            np.concatenate([part.e_squared for part in parts]),
            np.concatenate([part.roof_of for part in parts]),
        )

    def _applies(self, spots: Spots) -> NDArray[np.bool_]:
        if self.rule.only_where_people_stay:
            return np.asarray(spots.surface == FACADE)
        return np.asarray(spots.surface != MAST_ROOF)

    def _under_limit(self, points_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """The E² on the study's band that the other sources leave free."""
        taken = np.zeros(len(points_m))
        if self.rule.counts_other_sources:
            taken = self.rule.total_ratio(self._background(points_m).e_squared.items())
        bands = [self._network.band_of(neighbour) for neighbour in self._network.neighbours]
        beside = [(band.frequency_mhz, 0.0) for band in bands if self.rule.counts_other_sources]
        unit_ratio = self.rule.total_ratio([(self._network.frequency_mhz, 1.0), *beside])
        return np.maximum(1 - taken, 0) / unit_ratio

    def _background(self, points_m: NDArray[np.float64]) -> Background:
        fields = neighbour_fields(self._network, self._sources, points_m)
        return Background.of(self._network, fields, len(points_m))

    def _receive(self, mast: Mast, points_m: NDArray[np.float64], eirp_dbm: float) -> Reception:
        return receive(self._network, self._sources, mast, points_m, eirp_dbm=eirp_dbm)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([solid.footprint for solid in self._solids])

    def _building_under(self, mast: Mast) -> str:
        """The one with the highest roof beneath the mast, or else the nearest."""
        nearest = self._tree.query_nearest(shapely.Point(mast.x_m, mast.y_m))
        below = [number for number in nearest if self._solids[number].top_m <= mast.height_m]
        highest = max(below, key=lambda number: self._solids[number].top_m, default=None)
        return "" if highest is None else str(self._buildings[highest])

    def _expose(
        self, place: Place, points_m: NDArray[np.float64], mast: Mast, eirp_dbm: float
    ) -> PlaceExposure:
        reception = self._receive(mast, points_m, eirp_dbm)
        x_m, y_m, height_m = points_m[np.argmax(reception.e_v_per_m)].tolist()
        return PlaceExposure(
            name=place.name,
            cap_v_per_m=place.cap_v_per_m,
            e_v_per_m=float(reception.e_v_per_m.max()),
            limit_ratio=float(limit_ratio(self.rule, self._network, reception).max()),
            x_m=x_m,
            y_m=y_m,
            height_m=height_m,
        )

    def _limit_warnings(self, values: FacadeValues, in_street: NDArray[np.float64]) -> list[str]:
        warnings = []
        exceeded = values.take(self._applies(values) & (values.limit_ratio > 1))
        if len(worst := exceeded.worst_of_each_building()):
            warnings.append(
                f"The limit ({self.rule.title}) is exceeded at {len(worst)} of the buildings, most"
                f" at {worst.building[0]}: {worst.e_v_per_m[0]:.1f} V/m at"
                f" {worst.points_m[0, 2]:.1f} m above the ground."
            )
        cells = np.count_nonzero(in_street > 1)
        if cells and not self.rule.only_where_people_stay:
            warnings.append(
                f"The limit ({self.rule.title}) is exceeded in {cells:,} of the ground cells."
            )
        return warnings

    def _place_warnings(self, places: Sequence[PlaceExposure]) -> list[str]:
        assessed = {id(place) for place, _ in self._place_points}
        return [
            *(
                f"The limit ({self.rule.title}) is exceeded at {place.name}:"
                f" {place.e_v_per_m:.3g} V/m."
                for place in places
                if place.limit_ratio > 1
            ),
            *(
                f"The cap of {place.cap_v_per_m:g} V/m at {place.name} is exceeded:"
                f" {place.e_v_per_m:.3g} V/m."
                for place in places
                if place.cap_v_per_m and place.e_v_per_m > place.cap_v_per_m
            ),
            *(
                f"{place.name} has neither open ground nor an outer wall, so it was not assessed."
                for place in self._places
                if id(place) not in assessed
            ),
        ]

    def _reach_warnings(self, mast: Mast, distance_m: float) -> list[str]:
        """Buildings outside the region that the beam could expose beyond the limit."""
        reach = shapely.Point(mast.x_m, mast.y_m).buffer(distance_m) - self._region
        near = self._tree.query(reach, "intersects")
        if self._region.is_empty or not len(near):
            return []
        return [
            f"The beam can exceed the limit up to {distance_m:.0f} m from the mast, and buildings"
            " that near lie outside the area and were not assessed: make the area larger."
        ]


def _off_roofs(points_m: NDArray[np.float64], e_squared: NDArray[np.float64]) -> _Allowance:
    return _Allowance(points_m, e_squared, np.full(len(points_m), ""))
