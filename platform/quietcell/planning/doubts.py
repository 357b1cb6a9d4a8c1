"""The worlds that a study is tried in besides its own: other heights, and other constants."""

from collections.abc import Callable, Sequence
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
from quietcell_analytics.fields import Band, FieldSource, Mast, Sources
from quietcell_analytics.skyline import Skyline
from quietcell_analytics.standing import roof_over_m
from quietcell_analytics.uncertainty import Doubts
from quietcell_tracer import Field, Solid

#: Of local means, only changes are taken from other heights. So a small scene and few rays will do.
_ROUGH_MARGIN_M, _ROUGH_PRUNE_DB = 50.0, 15.0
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
        area_m: shapely.Geometry,
        neighbours: Sequence[Mast],
    ) -> None:
        self._scenario, self._city, self._usual = scenario, city, usual
        self._make_fields, self._area_m, self._neighbours = make_fields, area_m, neighbours
        self._as_it_is: tuple[Sources, Sequence[Solid]] | None = None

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
        fields = self._make_fields(self._scenario, city)
        lifted = {mast: self._clear(mast, city) for mast in self._neighbours}
        return partial(_Lifted, fields, lifted), fields.solids

    def _shifted(self, shift: heights.Shift) -> tuple[Sources, Sequence[Solid]]:
        if self._usual.model is None:
            return self.retraced(shift)
        city = heights.ReshapedCity(self._city, shift)
        # Far off, a neighbour's signal comes over the roofs, which its profiles tell well enough.
        fields, solids = self._make_fields(self._rough, city), self._between.solids
        rise_m = np.array([heights.shifted_m(s, s.height_m, shift) - s.height_m for s in solids])
        lifts_m = {m: self._clear(m, city).height_m - m.height_m for m in self._neighbours}
        others = self._skyline.raised(self._usual, rise_m, lifts_m)
        return partial(_ByMast, fields, others, frozenset(lifts_m)), fields.solids

    def _clear(self, mast: Mast, city: CitySource) -> Mast:
        spot = shapely.Point(mast.x_m, mast.y_m)
        before, after = (each.near(spot).tracer_solids() for each in (self._city, city))
        was_m = roof_over_m(before, city.terrain, mast.x_m, mast.y_m)
        return clear_of(mast, after, city.terrain, was_m=was_m)

    @cached_property
    def _rough(self) -> Scenario:
        margin_m = min(self._scenario.tracer.margin_m, _ROUGH_MARGIN_M)
        return self._scenario.replace(tracer={"margin_m": margin_m, "prune_db": _ROUGH_PRUNE_DB})

    @cached_property
    def _between(self) -> CityMap:
        """What stands in the area, and on the neighbours' ways to it."""
        spots = [shapely.Point(mast.x_m, mast.y_m) for mast in self._neighbours]
        ways = [self._area_m, *((self._area_m | spot).convex_hull for spot in spots)]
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
class _Lifted:
    sources: Sources
    masts: dict[Mast, Mast]
    band: Band

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        return self.sources(self.band).field(self.masts.get(mast, mast), points_m)


@dataclass(frozen=True)
class _ByMast:
    serving: Sources
    others: Sources
    neighbours: frozenset[Mast]
    band: Band

    def field(self, mast: Mast, points_m: NDArray[np.float64]) -> Field:
        source: FieldSource = (self.others if mast in self.neighbours else self.serving)(self.band)
        return source.field(mast, points_m)
