"""A scenario on a city, turned into what the stages of analytics take."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import shapely

from quietcell.files.messages import quoted
from quietcell.model.city import CityMap
from quietcell.model.corrections import correction_notes
from quietcell.model.findings import Inputs
from quietcell.model.patterns import whole_antenna_warning
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.limits import Cap
from quietcell.model.scenario.section import configure
from quietcell.model.sites import mast_height_warning
from quietcell.planning import placing
from quietcell.planning.cache import FieldCache
from quietcell.planning.doubts import OtherWorlds
from quietcell.planning.fields import Fields
from quietcell.planning.limits import compliance_of, rule_of, surroundings
from quietcell.planning.locating import locate
from quietcell.planning.neighbours import above_roofs, neighbours_of
from quietcell.planning.remembered import RememberedCity
from quietcell.planning.scenes import CitySource, with_roofs
from quietcell_analytics.compliance import Compliance, Place
from quietcell_analytics.fields import Sources
from quietcell_analytics.grid import Grid, target_grid
from quietcell_analytics.montecarlo import Crowd, MonteCarloSettings
from quietcell_analytics.network import Load, Neighbour, Network
from quietcell_analytics.pedestrians import Ground, WalkSettings
from quietcell_analytics.problem import Problem, Refinement, Search
from quietcell_tracer import Solid
from quietcell_tracer.materials import range_notes
from quietcell_tracer.settings import MAX_DIFFRACTIONS

#: A map's extent is known no better than this.
_EDGE_TOLERANCE_M = 1.0
_ROUGH_MARGIN_M, _ROUGH_PRUNE_DB = 50.0, 15.0


class Study:
    """Making one checks the scenario against the city, and traces nothing."""

    def __init__(
        self, scenario: Scenario, city: CitySource, inputs: Inputs, cache: FieldCache | None = None
    ) -> None:
        city = RememberedCity(with_roofs(city, scenario.tracer.pitched_roofs))
        self.scenario, self.inputs, self.whole_city = scenario, inputs, city
        self.projection = city.projection
        self.cache = cache or FieldCache()
        #: Sentences for the reader: what was assumed, and what may make the answer wrong.
        self.notes: list[str] = list(inputs.notes)
        self.warnings: list[str] = []

        location = locate(scenario, city)
        self.centre_m, self.area_m, self.site = location.centre_m, location.area_m, location.site
        self.left_out = location.left_out
        self.warnings += location.warnings
        self.sources = self._fields(scenario, city)
        #: The serving mast's scene, with its streets and water.
        self.city: CityMap = city.near(self.sources.neighbourhood_m)
        self.grid = self._target_grid()
        self.ground = Ground.build(
            self.grid, self.city.tracer_solids(), streets=[s.footprint for s in self.city.streets]
        )
        self.network = configure(
            Network,
            scenario.network,
            load=configure(Load, scenario.load),
            neighbours=(*self._interferers(), *self._existing_sites()),
            error=self.sources.error,
        )
        for band in (self.network.band, *map(self.network.band_of, self.network.neighbours)):
            inputs.rule.e_v_per_m(band.frequency_mhz)  # refuses a band that it has no limit for
        self.compliance = self._compliance()
        self.problem = Problem(
            grid=self.grid,
            site=self.site,
            network=self.network,
            eirp_ceiling_dbm=self.compliance.eirp_ceiling_dbm if self.compliance.binds else None,
            eirp_ceiling_up_to_dbm=self.compliance.eirp_ceiling_dbm,
            mixed_exposure=self.compliance.mixed_exposure if scenario.residents.weight else None,
            refinement=configure(Refinement, scenario.grid),
            search=configure(Search, scenario.search, seed=scenario.seed),
        )
        self._remark_on_the_settings()
        self._remark_on_the_map()
        self._remark_on_the_calibration()

    @cached_property
    def crowd(self) -> Crowd:
        load = self.network.load
        return Crowd(
            self.ground,
            users=(load.min_users, load.max_users),
            power_reduction=(load.min_power_factor, load.max_power_factor),
            walking=configure(WalkSettings, self.scenario.walking),
            monte_carlo=configure(MonteCarloSettings, self.scenario.monte_carlo),
            seed=self.scenario.seed,
            backend=self.scenario.backend,
        )

    @property
    def beyond_map_edge(self) -> bool:
        return not self.city.extent.buffer(_EDGE_TOLERANCE_M).covers(self.area_m)

    @cached_property
    def other_worlds(self) -> OtherWorlds:
        made_of = self.scenario, self.whole_city, self.sources, self._fields
        return OtherWorlds(*made_of, grid=self.grid, network=self.network)

    @cached_property
    def rough_sources(self) -> Sources:
        """Local means from a small scene and few rays, which do for comparing masts."""
        tracer = self.scenario.tracer
        rough = {"margin_m": min(tracer.margin_m, _ROUGH_MARGIN_M), "prune_db": _ROUGH_PRUNE_DB}
        fields = self._fields(self.scenario.replace(tracer=rough), self.whole_city)
        return lambda band: fields(replace(band, beamformed=False))

    def reshaped(self, change_m: float) -> tuple[Sources, Sequence[Solid]]:
        """The sources and the solids with every estimated height changed."""
        return self.other_worlds.reshaped(change_m)

    def _fields(self, scenario: Scenario, city: CitySource) -> Fields:
        if scenario.tracer.max_diffractions > MAX_DIFFRACTIONS:
            scenario = scenario.replace(tracer={"max_diffractions": MAX_DIFFRACTIONS})
        return Fields(
            scenario,
            city,
            self.cache,
            area_m=self.area_m,
            roofs=self.site.roofs,
            calibration=self.inputs.calibration,
        )

    def _target_grid(self) -> Grid:
        area, grid = self.scenario.area, self.scenario.grid
        return target_grid(
            self.area_m,
            self.city.tracer_solids(),
            excluded=[] if area.water else [water.footprint for water in self.city.water],
            courtyards=area.courtyards,
            spacing_m=grid.spacing_m,
            height_m=grid.phone_height_m,
            terrain=self.city.terrain,
        )

    def _interferers(self) -> list[Neighbour]:
        neighbours = []
        for number, given in enumerate(self.scenario.interferers, 1):
            placed = placing.interferer_at(given, number, self.whole_city, self.centre_m)
            spot = shapely.Point(placed.mast.x_m, placed.mast.y_m)
            (neighbour,), lifted = above_roofs([placed], self.whole_city.near(spot))
            if lifted:
                self.warnings.append(
                    f"At {given.height_m:g} m, {quoted(placed.name)} would be inside a building,"
                    f" so it is raised above that roof, to {neighbour.mast.height_m:g} m."
                )
            if not self.city.extent.intersects(spot):
                self.notes.append(
                    f"{quoted(placed.name)} stands beyond the map's edge, where no building shades"
                    " it, so its interference may be overstated."
                )
            neighbours.append(neighbour)
        return neighbours

    def _existing_sites(self) -> tuple[Neighbour, ...]:
        if not (sites := self.inputs.sites):
            return ()
        spots = shapely.MultiPoint([self.projection.to_metres(s.lon, s.lat) for s in sites])
        neighbours, notes = neighbours_of(
            sites,
            self.whole_city.near(spots),
            area=self.area_m,
            frequency_mhz=self.scenario.network.frequency_mhz,
            bandwidth_mhz=self.scenario.network.bandwidth_mhz,
            max_sites=self.scenario.existing_sites.max_sites,
        )
        self.notes += notes
        return neighbours

    def _compliance(self) -> Compliance:
        limits = self.scenario.limits
        caps = [self._capped_place(cap) for cap in limits.caps]
        roofs = [roof.outline for roof in self.site.roofs if self.scenario.area.is_fixed]
        wanted = [surroundings(self.area_m, roofs), *(cap.footprint for cap in caps)]
        return compliance_of(
            self.whole_city.near(shapely.union_all([self.sources.neighbourhood_m, *wanted])),
            rule_of(self.scenario, self.inputs.rule),
            self.network,
            self.sources.for_limits,
            grid=self.grid,
            area=self.area_m,
            roofs=roofs,
            caps=caps,
            residents=self.scenario.residents,
            **limits.pick("facades", "enforce", "sensitive_cap_v_per_m"),
            **limits.pick("power_factor", "sub_arrays", "sampled"),
        )

    def _capped_place(self, cap: Cap) -> Place:
        what = f"the cap {quoted(cap.name)}"
        corners_m = [placing.to_metres(self.whole_city, corner, what) for corner in cap.polygon]
        footprint = shapely.make_valid(shapely.Polygon(corners_m))
        return Place(name=cap.name, footprint=footprint, cap_v_per_m=cap.e_v_per_m)

    def _remark_on_the_settings(self) -> None:
        scenario, antenna = self.scenario, self.scenario.antenna
        if (given := scenario.tracer.max_diffractions) > MAX_DIFFRACTIONS:
            self.warnings.append(
                f"max_diffractions = {given} acts as {MAX_DIFFRACTIONS}, the most there is: pairs"
                " of edges, and one path over any number of roofs."
            )
        tallest_m = max((solid.height_m for solid in self.city.solids), default=0.0)
        highest_m = max([self.site.height_m[1], *(one.height_m for one in scenario.interferers)])
        remarks = (
            *(
                whole_antenna_warning(one.element, rows=one.rows, columns=one.columns)
                for one in (antenna, *(other.antenna for other in scenario.interferers))
            ),
            mast_height_warning(highest_m, tallest_m),
        )
        self.warnings += filter(None, dict.fromkeys(remarks))
        if self.network.error and self.network.neighbours and scenario.grid.neighbour_share < 1:
            self.notes.append(
                "The mast's field is traced in every cell. The neighbours' fields are traced on an"
                " adaptive grid, and interpolated in between."
            )

    def _remark_on_the_calibration(self) -> None:
        if not (calibration := self.inputs.calibration):
            return
        lon, lat = self.projection.to_lonlat(*self.centre_m)
        self.notes += calibration.notes()
        if fitted_with := ", ".join(calibration.tracer_settings):
            self.notes.append(f"These [tracer] settings are the calibration's: {fitted_with}.")
        self.warnings += calibration.warnings(
            frequency_mhz=self.network.frequency_mhz, lon=lon, lat=lat
        )

    def _remark_on_the_map(self) -> None:
        city, tracer = self.city, self.scenario.tracer
        materials = (tracer.ground, *sorted({solid.material for solid in city.solids}))
        self.notes += [
            f"The scene is the {city.building_count:,} buildings within {tracer.margin_m:g} m of"
            f" the area, on {'its terrain' if city.terrain else 'flat ground'}. The heights of"
            f" {city.estimated_height_share:.0%} of them are estimated.",
            *city.notes,
            *correction_notes(city),
            *range_notes(materials, self.network.frequency_mhz),
        ]
        if self.beyond_map_edge:
            share = self.area_m.difference(city.extent).area / self.area_m.area
            self.warnings.append(
                f"The area reaches past the map's edge: {max(share, 0.01):.0%} of it lies outside,"
                " where buildings may be missing and all ground counts as open."
            )
