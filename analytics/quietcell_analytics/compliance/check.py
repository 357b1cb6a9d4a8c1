"""The two questions of a limit check: how much may masts radiate, and what do they cause?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from quietcell_analytics import indoors
from quietcell_analytics.compliance import remarks
from quietcell_analytics.compliance.findings import (
    CHECK_VERSION,
    Assessment,
    PlaceExposure,
    WorstSpot,
)
from quietcell_analytics.compliance.points import CheckPoints, Place
from quietcell_analytics.compliance.powers import (
    Emission,
    Plan,
    Powers,
    counted_w,
    peak_of_sectors,
    shares,
)
from quietcell_analytics.compliance.survey import Indices, Score, Survey, unit_bound
from quietcell_analytics.entry_loss import BUILDING_TYPES
from quietcell_analytics.facades import FACADE, MAST_ROOF, FacadeValues
from quietcell_analytics.fields import Mast, Sources
from quietcell_analytics.grid import Grid
from quietcell_analytics.limits import Rule
from quietcell_analytics.network import EIRP_STEP_DB, Network, Reception, watts
from quietcell_analytics.propagation.free_space import Floats
from quietcell_tracer import InputError, Solid, Terrain, TraceSettings

#: The ceiling where other transmitters alone exceed a limit: as good as switched off.
LEAST_CEILING_DBM = -30.0
#: The quick ceiling looks at the points that would be worst in free space, and at a spread of the
#: others, in case those lie in shadow.
_QUICK_NEAREST = 100
_QUICK_SPREAD = 100
#: Up to so many windows times masts, every planned mast is traced at every window.
_ALL_WINDOWS = 100_000


class Compliance:
    """The points that matter around a site, and what each may receive.

    Every point is judged with all sectors on, and with the beam of each aimed at it.
    """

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
        terrain: Terrain | None = None,
        power_factor: float | None = None,
        sub_arrays: int | None = None,
        sampled: bool = False,
        homes: indoors.Homes | None = None,
        labels: remarks.Labels = lambda ids: dict(zip(ids, ids, strict=True)),
    ) -> None:
        """``buildings`` names each solid's building; those within ``region`` are assessed.

        ``power_factor`` and ``sub_arrays`` are what the user states of the planned antennas. With
        ``sampled``, the ground and the other transmitters are traced at a sample of the points, and
        wherever they could decide the verdict. ``labels`` gives what buildings are called.
        """
        self.rule, self.powers = rule, Powers(rule, network, power_factor, sub_arrays)
        self._network, self._sources, self._enforce = network, sources, enforce
        self._sampled, self._labels = sampled, labels
        self._homes = homes or indoors.Homes()
        self._points = CheckPoints(
            rule=rule,
            grid=grid,
            solids=solids,
            buildings=buildings,
            region=shapely.Polygon() if region is None else region,
            places=places,
            terrain=terrain,
        )

    @property
    def binds(self) -> bool:
        """Whether anything here can lower the EIRP that a mast may radiate."""
        return self._enforce or any(place.cap_v_per_m for place in self._points.places)

    def eirp_ceiling_dbm(
        self, mast: Mast, exact: bool = True, enough_dbm: float = math.inf
    ) -> float:
        """The greatest EIRP that keeps to the enforced limit and to the caps; inf if any does.

        Unless ``exact``, only the likeliest points are traced, so the answer may be too high. It is
        at most ``enough_dbm``, and the lower that is, the fewer points are traced.
        """
        return _settable_dbm(self.headroom_db({mast: 0.0}, exact, enough_dbm), enough_dbm)

    def headroom_db(self, plan: Plan, exact: bool = True, enough_db: float = math.inf) -> float:
        """How far all masts of a plan may rise together; below 0 if they have to fall.

        As ``eirp_ceiling_dbm``, but not rounded, and far below 0 if others leave no room.
        """
        if not self.binds:
            return enough_db
        weights = np.vstack([self._points.weights * self._enforce, self._points.cap_weights])
        return self._headroom_db(plan, self._survey(plan), weights, exact, enough_db)

    def assess(self, mast: Mast, *, eirp_dbm: float, street: Reception | None = None) -> Assessment:
        """``assess_together`` for one mast. ``street`` is not needed: a map is no limit check."""
        return self.assess_together({mast: eirp_dbm})

    def assess_together(self, plan: Plan) -> Assessment:
        """Trace the buildings, and those points of places and of the street that can matter."""
        points, rule = self._points, self.rule
        emissions, survey = self.powers.emissions(plan), self._survey(plan)
        windows, public = np.arange(len(points.on_buildings)), points.public(plan)
        for row, which in enumerate(self._windows_to_trace(plan)):
            survey.trace(row, which)
        ratio, e_squared = self._scores(emissions)
        worst, max_ratio = survey.worst(ratio, np.flatnonzero(public), limit=1, all_above=1)
        street = np.arange(len(points.off_street), len(points.points_m))
        places = tuple(
            self._expose(place, which, survey, emissions)
            for place, which in zip(points.places, points.of_places, strict=True)
            if len(which)
        )
        mast, eirp_dbm = max(plan.items(), key=lambda planned: planned[1])
        most_dbm = self._network.max_eirp_dbm
        weights = np.vstack([points.weights, 0 * points.cap_weights])
        rise_db = self._headroom_db(plan, survey, weights, True, most_dbm - eirp_dbm)
        unit = np.array([survey.sampled(row, len(windows)) for row in range(len(emissions))])
        found = Assessment(
            facades=self._facade_values(plan, emissions, unit),
            places=places,
            max_limit_ratio=max_ratio,
            compliance_distance_m=self._distance_m(mast, eirp_dbm),
            full_power_distance_m=self._distance_m(mast, eirp_dbm, factor=1.0),
            near_field_m=mast.antenna.near_field_m(
                TraceSettings(frequency_mhz=self._network.frequency_mhz).wavelength_m
            ),
            warnings=(),
            version=CHECK_VERSION,
            worst=self._worst_spot(worst, survey, emissions),
            power_factor=self.powers.factor(mast.antenna),
            compliant_eirp_dbm=_settable_dbm(eirp_dbm + rise_db, most_dbm),
            residents=self._residents(emissions, unit),
            notes=remarks.on_powers(self.powers, plan),
        )
        cells_over = np.count_nonzero(ratio(survey.unit[:, street], street) > 1)
        warnings = remarks.on_breaches(rule, found, int(cells_over), self._labels)
        if rule.atypical_v_per_m:
            threshold = rule.atypical_v_per_m**2
            point, most = survey.greatest(e_squared, np.flatnonzero(public), above=threshold)
            if most > threshold:
                warnings.append(remarks.on_atypical(rule, math.sqrt(most), self._where(point)))
        distances_m = {one: self._distance_m(one, its_dbm) for one, its_dbm in plan.items()}
        warnings += remarks.on_gaps(points, self.powers, distances_m)
        return replace(found, warnings=tuple(warnings))

    def requests(self, plan: Plan) -> list[tuple[Mast, Floats]]:
        """Most of what ``assess_together`` will ask of ``sum_of_sectors``."""
        pairs = zip(plan, self._windows_to_trace(plan), strict=False)
        return [(mast, self._points.points_m[which]) for mast, which in pairs]

    def worst_facade(self, plan: Plan, exact: bool = True) -> tuple[float, str] | None:
        """The greatest field at any window, and its building.

        Unless ``exact``, only the likeliest windows are traced, so it may be too low.
        """
        spots, survey = self._points.on_buildings, self._survey(plan)
        if not len(among := np.flatnonzero(spots.surface == FACADE)):
            return None
        _, e_squared = self._scores(self.powers.emissions(plan))
        which = among if exact else _likeliest(e_squared, survey.unit, among, len(plan))
        point, most = survey.greatest(e_squared, which)
        return math.sqrt(most), str(spots.building[point])

    def _windows_to_trace(self, plan: Plan) -> list[Indices]:
        """For each of the first emissions. In a large district, a mast takes those near it."""
        count = len(self._points.on_buildings)
        if not self._sampled or len(plan) == 1 or count * len(plan) <= _ALL_WINDOWS:
            return [np.arange(count)] * len(plan if self._sampled else self.powers.emissions(plan))
        most = np.array(
            [watts(dbm) * unit_bound(self._points, m)[:count] for m, dbm in plan.items()]
        )
        return [np.flatnonzero(row >= most.max(axis=0) / 2) for row in most]

    def mixed_exposure(self, mast: Mast, eirp_dbm: float, pedestrians_v_per_m: float) -> float:
        """What a search lowers: the pedestrians' mean, weighed with that of residents."""
        weight = self._homes.weight
        return (1 - weight) * pedestrians_v_per_m + weight * self.indoor_mean({mast: eirp_dbm})

    def indoor_mean(self, plan: Plan) -> float:
        """The residents' mean exposure in V/m, from one sample of their windows for all plans."""
        which, people = self._sample_of_homes
        emissions, points_m = self.powers.emissions(plan), self._points.points_m[which]
        unit = np.array([one.unit_e_squared(self._sources, points_m) for one in emissions])
        inside = unit * self._transmitted(emissions, which, self._homes.building_type)
        e_v_per_m = np.sqrt([one.mean_eirp_w for one in emissions] @ inside)
        return float(np.average(e_v_per_m, weights=people))

    @cached_property
    def _neighbour_bounds(self) -> list[Floats]:
        return [unit_bound(self._points, one.mast) for one in self._network.neighbours]

    def _survey(self, plan: Plan) -> Survey:
        bounds = [*(unit_bound(self._points, mast) for mast in plan), *self._neighbour_bounds]
        emissions, sample = (
            self.powers.emissions(plan),
            self._points.sample if self._sampled else None,
        )
        return Survey(self._sources, self._points.points_m, emissions, np.array(bounds), sample)

    def _shares(self, emissions: Sequence[Emission]) -> Floats:
        """Of each limit, and in a last row the EIRPs, which give E²: shape (limits + 1, n)."""
        rows = [shares(limit, emissions) for limit in self.rule.limits]
        return np.vstack([*rows, [one.eirp_w for one in emissions]])

    def _scores(self, emissions: Sequence[Emission]) -> tuple[Score, Score]:
        """The greatest share of a limit that holds at a point, and the E² of all sources."""
        matrix, weights = self._shares(emissions), self._points.weights
        return (
            lambda unit, which: (weights[:, which] * (matrix[:-1] @ unit)).max(axis=0),
            lambda unit, _: matrix[-1] @ unit,
        )

    def _headroom_db(
        self, plan: Plan, survey: Survey, weights: Floats, exact: bool, enough_db: float
    ) -> float:
        """``weights`` has a row for each limit, and one for the caps."""
        among = np.flatnonzero(self._points.public(plan) & weights.any(axis=0))
        joining_db = self.powers.joining_db(plan)
        # A perimeter grows with the power, so the installation is another one at each of these.
        steps_db = sorted({-math.inf, *joining_db.tolist(), math.inf})
        for from_db, to_db in pairwise(steps_db):
            matrix = self._shares(self.powers.emissions(plan, joining_db <= from_db))
            score = _share_of_room(matrix, weights, len(plan))
            which = among if exact else _likeliest(score, survey.unit, among, len(plan))
            least = 10 ** (-min(enough_db, to_db) / 10)
            _, most = survey.greatest(score, which, above=least)
            if most > least:
                return max(-10 * math.log10(most), from_db - 1e-6)
            if enough_db <= to_db:
                break
        return enough_db

    def _distance_m(self, mast: Mast, eirp_dbm: float, factor: float | None = None) -> float:
        share = (factor or self.powers.factor(mast.antenna)) * peak_of_sectors(mast)
        return self.rule.compliance_distance_m(
            eirp_w=share * watts(eirp_dbm), frequency_mhz=self._network.frequency_mhz
        )

    def _facade_values(
        self, plan: Plan, emissions: Sequence[Emission], unit: Floats
    ) -> FacadeValues:
        spots, matrix = self._points.on_buildings, self._shares(emissions)
        which = np.arange(len(spots))
        weights = self._points.weights[:, which]
        # Where no limit holds, the share of the rule's own is there for information.
        weights[0] += ~weights.any(axis=0)
        inside = unit * self._transmitted(emissions, which, self._homes.building_type)
        return FacadeValues(
            points_m=spots.points_m,
            building=spots.building,
            surface=np.where(self._points.public(plan)[which], spots.surface, MAST_ROOF),
            floor=spots.floor,
            e_v_per_m=np.sqrt(matrix[-1] @ unit),
            limit_ratio=(weights * (matrix[:-1] @ unit)).max(axis=0),
            indoor_e_v_per_m=np.where(
                spots.surface == FACADE, np.sqrt(matrix[-1] @ inside), math.nan
            ),
            residents=self._people,
        )

    def _expose(
        self, place: Place, which: Indices, survey: Survey, emissions: Sequence[Emission]
    ) -> PlaceExposure:
        ratio, e_squared = self._scores(emissions)
        _, limit_ratio = survey.worst(ratio, which, limit=1)
        point, most = survey.worst(e_squared, which, limit=(place.cap_v_per_m or math.inf) ** 2)
        x_m, y_m, height_m = self._points.points_m[point].tolist()
        return PlaceExposure(
            name=place.name,
            cap_v_per_m=place.cap_v_per_m,
            e_v_per_m=math.sqrt(most),
            limit_ratio=limit_ratio,
            x_m=x_m,
            y_m=y_m,
            height_m=height_m,
        )

    def _worst_spot(self, point: int, survey: Survey, emissions: Sequence[Emission]) -> WorstSpot:
        unit = np.outer(self._points.weights[:, point], survey.unit[:, point])
        ratios = (self._shares(emissions)[:-1] * unit).sum(axis=1)
        limit, ratio = self.rule.limits[ratios.argmax()], float(ratios.max())
        e_squared = float(counted_w(limit, emissions) @ unit[ratios.argmax()])
        x_m, y_m, height_m = self._points.points_m[point].tolist()
        return WorstSpot(
            where=self._where(point),
            e_v_per_m=math.sqrt(e_squared),
            limit_v_per_m=round(math.sqrt(e_squared / ratio), 9)
            if ratio
            else limit.e_v_per_m(self._network.frequency_mhz),
            limit_title=limit.title,
            x_m=x_m,
            y_m=y_m,
            height_m=height_m,
        )

    def _where(self, point: int) -> str:
        return remarks.where(self._points, point, self._labels)

    @cached_property
    def _people(self) -> Floats:
        return self._homes.behind(self._points.on_buildings)

    @cached_property
    def _sample_of_homes(self) -> tuple[Indices, Floats]:
        if not self._people.any():
            raise InputError(
                "nobody is taken to live in the buildings of this area: set residents.weight to 0,"
                " or import the buildings with a column of residents"
            )
        middle_m = shapely.get_coordinates(self._points.region.centroid)
        xy_m = self._points.on_buildings.points_m[:, :2]
        return indoors.sample(self._people, np.linalg.norm(xy_m - middle_m, axis=1))

    def _transmitted(self, emissions: Sequence[Emission], which: Indices, kind: str) -> Floats:
        return np.array(
            [
                indoors.transmitted(one.band, self._points.offsets_m(one.mast, which), kind)
                for one in emissions
            ]
        )

    def _residents(self, emissions: Sequence[Emission], unit: Floats) -> indoors.Residents | None:
        if not unit.size:
            return None
        which, mean_w = np.arange(unit.shape[1]), [one.mean_eirp_w for one in emissions]
        e_v_per_m = {
            kind: np.sqrt(mean_w @ (unit * self._transmitted(emissions, which, kind)))
            for kind in BUILDING_TYPES
        }
        return indoors.Residents.of(self._people, e_v_per_m, self._homes.building_type)


def _share_of_room(matrix: Floats, weights: Floats, planned: int) -> Score:
    """How much the planned masts take of what the other transmitters leave free."""

    def score(unit: Floats, which: Indices) -> Floats:
        own = weights[:, which] * (matrix[:, :planned] @ unit[:planned])
        room = 1 - weights[:, which] * (matrix[:, planned:] @ unit[planned:])
        return np.asarray((own / np.maximum(room, 1e-30)).max(axis=0))

    return score


def _likeliest(score: Score, unit: Floats, among: Indices, planned: int) -> Indices:
    if len(among) <= _QUICK_NEAREST + _QUICK_SPREAD:
        return among
    alone = unit[:, among]
    alone[planned:] = 0
    order = np.argsort(-score(alone, among), kind="stable")
    spread = np.geomspace(_QUICK_NEAREST, len(order) - 1, _QUICK_SPREAD).astype(np.intp)
    return among[order[np.union1d(np.arange(_QUICK_NEAREST), spread)]]


def _settable_dbm(eirp_dbm: float, enough_dbm: float) -> float:
    """The step of EIRP at or below this one, unless it is as much as was asked for."""
    if eirp_dbm >= enough_dbm - 1e-9:
        return enough_dbm
    eirp_dbm = max(LEAST_CEILING_DBM, eirp_dbm)
    return round(math.floor(eirp_dbm / EIRP_STEP_DB) * EIRP_STEP_DB, 2)
