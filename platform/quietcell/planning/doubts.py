"""The worlds that a study is tried in besides its own: other heights, and other constants."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import shapely
from numpy.typing import NDArray

from quietcell.model.city import CityMap
from quietcell.model.scenario import Scenario
from quietcell.planning import heights
from quietcell.planning.fields import Fields
from quietcell.planning.scenes import CitySource
from quietcell_analytics.cases import clear_of
from quietcell_analytics.fields import Band, Mast, Sources
from quietcell_analytics.grid import Grid
from quietcell_analytics.network import Neighbour, Network
from quietcell_analytics.skyline import Skyline
from quietcell_analytics.standing import roof_over_m
from quietcell_analytics.uncertainty import Doubts
from quietcell_tracer import Field, Solid

#: Of local means, only changes are taken from other heights. So one small scene will do, with fewer
#: rays for the serving mast. A far mast's rays are weak, and bear no more pruning.
_ROUGH_MARGIN_M, _ROUGH_PRUNE_DB = 50.0, 15.0
#: So many interferers are traced again, chosen on so many cells. The others keep their fields.
_MOST_RETRACED, _CHOOSING_CELLS = 3, 50
#: The model's constants cost no tracing, so they are drawn this many times as often as the heights.
_CONSTANTS_PER_DRAW = 4


class OtherWorlds:
    """The sources of a study under other assumptions."""

    def __init__(
        self,
        scenario: Scenario,
        city: CitySource,
        usual: Fields,
        make_fields: Callable[[Scenario, CitySource], Fields],
        *,
        grid: Grid,
        network: Network,
    ) -> None:
        self._scenario, self._city, self._usual = scenario, city, usual
        self._make_fields, self._grid, self._network = make_fields, grid, network
        self._neighbours = [other.mast for other in network.neighbours]
        self._as_it_is: tuple[Sources, Sequence[Solid]] | None = None
        self._latest: Fields | None = None

    def reshaped(self, change_m: float) -> tuple[Sources, Sequence[Solid]]:
        """The sources and the solids with every estimated height changed."""
        if change_m:
            return self._shifted(lambda _, level_m: level_m + change_m)
        self._as_it_is = self._as_it_is or self._shifted(lambda _, level_m: level_m)
        return self._as_it_is

    def doubts(self) -> Doubts | None:
        """None if no draws are wanted, or the model states no error."""
        model, count = self._usual.model, self._scenario.search.draws
        if model is None or not count:
            return None
        models = model.draws(_CONSTANTS_PER_DRAW * count, 0)
        doubts = Doubts(constants=[self._usual.with_model(drawn) for drawn in models])
        if not self._skyline.sigma_m.any():
            return doubts
        drawn = [partial(self._shifted, shift) for shift in heights.plausible_shifts(count)]
        return replace(doubts, heights=[partial(self.reshaped, 0), *drawn], skyline=self._skyline)

    def retraced(self, shift: heights.Shift) -> tuple[Sources, Sequence[Solid]]:
        """The sources and the solids with other heights, and every mast traced again in full."""
        city = heights.ReshapedCity(self._city, shift)
        fields = self._fields_in(city, self._scenario)
        routes = {mast: (fields, self._clear(mast, city)) for mast in self._neighbours}
        return partial(_Routed, fields, routes), fields.solids

    def _shifted(self, shift: heights.Shift) -> tuple[Sources, Sequence[Solid]]:
        if self._usual.model is None:
            return self.retraced(shift)
        city = heights.ReshapedCity(self._city, shift)
        fields = self._fields_in(city, self._rough)
        fields.share_scene(lifted := [self._clear(mast, city) for mast in self._strongest])
        routes: dict[Mast, tuple[Sources, Mast]] = {m: (self._usual, m) for m in self._neighbours}
        routes |= {was: (fields, now) for was, now in zip(self._strongest, lifted, strict=True)}
        return partial(_Routed, fields.pruned(_ROUGH_PRUNE_DB), routes), fields.solids

    def _fields_in(self, city: CitySource, scenario: Scenario) -> Fields:
        """Worlds are visited one after another, so only the latest keeps its memory."""
        if self._latest:
            self._latest.release()
        self._latest = self._make_fields(scenario, city)
        return self._latest

    def _clear(self, mast: Mast, city: CitySource) -> Mast:
        spot = shapely.Point(mast.x_m, mast.y_m)
        before, after = (each.near(spot).tracer_solids() for each in (self._city, city))
        was_m = roof_over_m(before, city.terrain, mast.x_m, mast.y_m)
        return clear_of(mast, after, city.terrain, was_m=was_m)

    @cached_property
    def _rough(self) -> Scenario:
        margin_m = min(self._scenario.tracer.margin_m, _ROUGH_MARGIN_M)
        return self._scenario.replace(tracer={"margin_m": margin_m})

    @cached_property
    def _strongest(self) -> list[Mast]:
        network, points_m = self._network, self._grid.points_m
        interferers = [other for other in network.neighbours if network.interfering_w(other)]

        def weakness(other: Neighbour) -> float:
            spread_m = points_m[:: 1 + len(points_m) // _CHOOSING_CELLS]
            gain = self._usual(network.band_of(other)).field(other.mast, spread_m).gain
            return -network.interfering_w(other) * float(np.median(gain))

        if len(interferers) > _MOST_RETRACED:
            interferers.sort(key=weakness)
        return [other.mast for other in interferers[:_MOST_RETRACED]]

    @cached_property
    def _between(self) -> CityMap:
        """What stands in the area, and on the strongest interferers' ways to it."""
        area_m = shapely.box(*self._grid.bounds_m)
        spots = [shapely.Point(mast.x_m, mast.y_m) for mast in self._strongest]
        ways = [area_m, *((area_m | spot).convex_hull for spot in spots)]
        cities = [self._city.near(way) for way in ways]
        solids = dict.fromkeys(solid for city in cities for solid in city.solids)
        return replace(cities[0], solids=tuple(solids))

    @cached_property
    def _skyline(self) -> Skyline:
        fields, solids = self._usual, self._between.solids
        assert fields.model is not None
        return Skyline(
            solids=self._between.tracer_solids(),
            buildings=[solid.building_id for solid in solids],
            sigma_m=np.array([heights.sigma_m(solid) for solid in solids]),
            terrain=self._city.terrain,
            traced_gain=lambda band, *link: fields.field(fields.settings(band), *link).gain,
            model=fields.model,
        )


@dataclass(frozen=True)
class _Routed:
    """Answers for some masts from other sources, and from where they stand there."""

    sources: Sources
    routes: Mapping[Mast, tuple[Sources, Mast]]
    band: Band

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        sources, mast = self.routes.get(mast, (self.sources, mast))
        return sources(self.band).field(mast, points_m)
