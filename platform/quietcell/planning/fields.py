"""The field sources of a study, and the key that each field is cached under."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

import quietcell_tracer
from quietcell.model.calibration import Calibration
from quietcell.model.fields import FieldMap, Points
from quietcell.model.scenario import Scenario
from quietcell.model.scenario.section import configure
from quietcell.planning.cache import FieldCache
from quietcell.planning.scenes import TILE_CELLS, CitySource, Surroundings, with_roofs
from quietcell_analytics.fields import Band, FieldSource, Mast, Sector, Sources, concatenate, take
from quietcell_analytics.propagation.bounds import strongest_of
from quietcell_analytics.propagation.error import ModelError
from quietcell_analytics.propagation.free_space import Links
from quietcell_analytics.propagation.streets import FLOOR_NAME, StreetModel, tracing_floor
from quietcell_analytics.propagation.trees import with_trees
from quietcell_analytics.site import Roof
from quietcell_tracer import Arrivals, Field, Path, Solid, Tracer, TraceSettings


class _Place(NamedTuple):
    """What a scene takes in besides the area: a mast far from it, and a tile of far points."""

    far_mast: tuple[float, float] | None = None
    tile: tuple[int, int] | None = None


class Fields:
    """The field sources of one study: call it with a band."""

    def __init__(
        self,
        scenario: Scenario,
        city: CitySource,
        cache: FieldCache,
        *,
        area_m: shapely.Geometry,
        roofs: Iterable[Roof],
        calibration: Calibration | None = None,
    ) -> None:
        self._scenario, self._cache = scenario, cache
        self._city = with_roofs(city, scenario.tracer.pitched_roofs)
        self._margin_m = scenario.tracer.margin_m
        self._core = shapely.GeometryCollection([area_m, *(r.outline for r in roofs)]).convex_hull
        self._reach = self._core.buffer(self._margin_m / 2, join_style="mitre")
        shapely.prepare([self._core, self._reach])
        #: The buildings that touch it are the serving mast's scene.
        self.neighbourhood_m = self._core.buffer(self._margin_m)
        self._sharing: frozenset[tuple[float, float]] = frozenset()
        self._surroundings = lru_cache(maxsize=32)(self._gather)
        self._tracer = lru_cache(maxsize=4)(self._make_tracer)
        self._field_map = lru_cache(maxsize=4096)(self._describe)
        self._arrivals = lru_cache(maxsize=4)(self._trace_arrivals)
        self._calibration = calibration
        tracer = scenario.tracer
        self._has_foliage = tracer.has_foliage
        # Only a model of streets, or assumed trees, ask what the map knows.
        within = city.near(area_m) if tracer.model == "streets" or tracer.tree_cover else None
        #: Whether the area's trees were surveyed and are traced, so that no others are assumed.
        self.knows_trees = bool(within and tracer.has_foliage and within.knows_trees(area_m))
        #: What is made of the traced values. None for the rays as they are.
        self.model = tracer.street_model(
            knows_trees=self.knows_trees,
            knows_heights=bool(within and within.estimated_height_share < 0.5),
        )
        #: How far a cell's true level lies from that model's.
        self.error = configure(ModelError, tracer) if self.model else None
        # A calibration lifts the deepest shadows, so there no floor hides them.
        self._is_floored = self.model is not None and calibration is None
        self._sources = self._corrected(self._as_traced, self.model)

    def __call__(self, band: Band) -> FieldSource:
        return self._sources(band)

    def release(self) -> None:
        """Free the scenes and their tracers. They are built again if more has to be traced."""
        for kept in (self._tracer, self._field_map, self._arrivals, self._surroundings):
            kept.cache_clear()

    def share_scene(self, masts: Iterable[Mast]) -> None:
        """Trace these far masts in the serving mast's scene, which takes in their ways.

        One scene is quicker to build than one for each, but then no mast's fields outlast another's
        move.
        """
        self._sharing = frozenset((mast.x_m, mast.y_m) for mast in masts)
        self.release()

    def pruned(self, prune_db: float) -> Sources:
        """The sources under other pruning, in the same scenes."""

        def rays(band: Band) -> FieldSource:
            settings = replace(self.settings(band), prune_db=prune_db)
            return _BandSource(self, settings, self._has_foliage)

        return self._corrected(rays, self.model)

    def with_model(self, model: StreetModel) -> Sources:
        """The sources under other constants, such as ``model.draws``. They share all tracing."""
        return self._corrected(self._as_traced, model)

    def for_limits(self, band: Band) -> FieldSource:
        """The source for values that are held against a limit: no assumption lowers it.

        It gives the greatest of the bare buildings' rays, and of what the model makes of them with
        and without clutter and calibration. No tree is traced, as one may be felled or be bare.
        """
        settings = self.settings(band)
        bare = replace(settings, vegetation_db_per_m=None)
        rays = _BandSource(self, bare, foliage=False)
        smooth = [replace(rays, settings=replace(bare, scattering=0.0))] * bool(settings.scattering)
        return self._unlowered(band, rays, *smooth)

    def for_map_limits(self, band: Band) -> FieldSource:
        """As ``for_limits``, but on a map's own rays, which mapped trees weaken."""
        return self._unlowered(band, self._as_traced(band))

    def _unlowered(self, band: Band, rays: FieldSource, *others: FieldSource) -> FieldSource:
        untouched: list[Sources] = [partial(_always, each) for each in (rays, *others)]
        if self.model:
            clear = replace(self.model, tree_cover=0.0)
            untouched = [clear.applied(each, self._city.terrain) for each in untouched]
        sources = [each(band) for each in untouched]
        if (corrected := self._corrected(lambda _: rays, self.model)(band)) is not rays:
            sources.append(corrected)
        return strongest_of(sources)

    def _corrected(self, rays: Sources, model: StreetModel | None) -> Sources:
        """All of this comes after the cache, so other constants trace nothing again."""
        terrain = self._city.terrain
        modelled = model.applied(rays, terrain) if model else None
        if not (model or self.knows_trees):
            rays = with_trees(rays, self._scenario.tracer.tree_cover, terrain)
        if self._calibration:
            return self._calibration.applied(
                rays, self._city.projection, terrain, modelled=modelled
            )
        return modelled or rays

    def _as_traced(self, band: Band) -> FieldSource:
        return _BandSource(self, self.settings(band), self._has_foliage)

    def settings(self, band: Band) -> TraceSettings:
        # Over the paths' phases, maximum ratio transmission delivers the sum of their powers.
        fades = band.beamformed and not self.model
        return configure(
            TraceSettings,
            self._scenario.tracer,
            frequency_mhz=float(band.frequency_mhz),
            combining="mrt" if fades else "power",
            pruning="fast" if self.model else TraceSettings.pruning,
        )

    @property
    def solids(self) -> tuple[Solid, ...]:
        """Of the serving mast's scene."""
        return self._surroundings(_Place()).solids

    def field(
        self, settings: TraceSettings, mast: Mast, points_m: Points, *, foliage: bool = True
    ) -> Field:
        """As traced, through the cache."""
        parts = [
            (which, self._cached(place, foliage, settings, mast, points_m[which]))
            for place, which in self._by_scene(mast, points_m)
        ]
        if len(parts) == 1:
            return parts[0][1]
        order = np.argsort(np.concatenate([which for which, _ in parts]))
        return take(concatenate([values for _, values in parts]), order)

    def paths(self, band: Band, mast: Mast, point_m: tuple[float, float, float]) -> list[Path]:
        """The paths that make up one point's value, the strongest first."""
        points_m = np.array([point_m])
        place, _ = next(self._by_scene(mast, points_m))
        tracer = self._tracer(self._surroundings(place), self.settings(band))
        return tracer.paths(mast.position_m, points_m, antenna=mast.antenna)

    def _by_scene(self, mast: Mast, points_m: Points) -> Iterator[tuple[_Place, NDArray[np.intp]]]:
        spot = mast.x_m, mast.y_m
        at_home = spot in self._sharing or shapely.intersects_xy(self._reach, *spot)
        far_mast = None if at_home else spot
        is_near = shapely.intersects_xy(self._reach, points_m[:, 0], points_m[:, 1])
        if is_near.any() or not len(points_m):
            yield _Place(far_mast), np.flatnonzero(is_near)
        if len(far := np.flatnonzero(~is_near)):
            tiles = np.floor(points_m[far, :2] / self._tile_m).astype(np.int64)
            for tile in np.unique(tiles, axis=0):
                in_tile = far[(tiles == tile).all(axis=1)]
                yield _Place(far_mast, tuple(tile.tolist())), in_tile

    @property
    def _tile_m(self) -> float:
        return TILE_CELLS * self._scenario.grid.spacing_m

    def _gather(self, place: _Place) -> Surroundings:
        parts, (far_mast, tile) = [self._core], place
        if far_mast:
            parts.append(shapely.Point(far_mast))
        if tile:
            parts.append(shapely.box(*(np.r_[tile, np.add(tile, 1)] * self._tile_m)))
        ends = [[shapely.Point(spot)] for spot in sorted(self._sharing)] or [[]]
        ways = [shapely.GeometryCollection(parts + end).convex_hull for end in ends]
        region = reduce(shapely.union, ways).buffer(self._margin_m)
        with self._cache.timed():
            city = self._city.near(region)
        ground = self._scenario.tracer.ground
        return Surroundings.of(city, region, ground=ground, foliage=self._has_foliage)

    def _make_tracer(self, surroundings: Surroundings, settings: TraceSettings) -> Tracer:
        return Tracer(surroundings.scene, settings, backend=self._scenario.backend)

    def _describe(
        self, surroundings: Surroundings, settings: TraceSettings, mast: Mast
    ) -> FieldMap:
        epsg, version = self._city.projection.epsg, quietcell_tracer.TRACER_VERSION
        # A dataclass's repr names all its fields, so one that is added later is in the key too.
        decisive = (version, epsg, surroundings.digest, settings, _in_floats(mast))
        floored = FLOOR_NAME if self._is_floored else ""
        return FieldMap(
            key=hashlib.sha256(f"{decisive!r}{floored}".encode()).hexdigest(),
            epsg=epsg,
            x_m=float(mast.x_m),
            y_m=float(mast.y_m),
            height_m=float(mast.height_m),
            frequency_mhz=settings.frequency_mhz,
            tracer_version=version,
        )

    def _cached(
        self, place: _Place, foliage: bool, settings: TraceSettings, mast: Mast, points_m: Points
    ) -> Field:
        surroundings = self._surroundings(place)
        if surroundings.canopies and not foliage:
            # Trees that take nothing away are no trees, and that spares building a second scene.
            settings = replace(settings, vegetation_db_per_m=0.0)

        def trace(missing_m: Points) -> Field:
            if isinstance(mast, Sector):
                points = np.asarray(missing_m, np.float64).tobytes()
                arrivals = self._arrivals(surroundings, settings, mast.whole, points)
                return arrivals.field(mast.antenna)
            tracer = self._tracer(surroundings, settings)
            floor = self._floor_gain(settings, mast, missing_m, surroundings)
            return tracer.field(mast.position_m, missing_m, mast.antenna, floor_gain=floor)

        return self._cache.field(self._field_map(surroundings, settings, mast), points_m, trace)

    def _trace_arrivals(
        self, surroundings: Surroundings, settings: TraceSettings, mast: Mast, points: bytes
    ) -> Arrivals:
        """The paths for all sectors of a mast. The points come as bytes, to be a cache's key."""
        tracer = self._tracer(surroundings, settings)
        points_m = np.frombuffer(points).reshape(-1, 3)
        floor = self._floor_gain(settings, mast, points_m, surroundings)
        return tracer.arrivals(mast.position_m, points_m, mast.antenna, floor_gain=floor)

    def _floor_gain(
        self, settings: TraceSettings, mast: Mast, points_m: Points, surroundings: Surroundings
    ) -> NDArray[np.float64] | float:
        if not self._is_floored:
            return 0.0
        links = Links.between(mast, points_m, settings.frequency_mhz, surroundings.terrain)
        return tracing_floor(links)


def _always(source: FieldSource, _: Band) -> FieldSource:
    return source


def _in_floats(mast: Mast) -> Mast:
    """30, 30.0 and NumPy's 30.0 print differently, and are the same mast."""
    antenna = mast.antenna
    turned = replace(
        antenna, azimuth_deg=float(antenna.azimuth_deg), tilt_deg=float(antenna.tilt_deg)
    )
    plain = float(mast.x_m), float(mast.y_m), float(mast.height_m), turned
    if isinstance(mast, Sector):
        # Its paths are pruned against the whole mast's field, so its key names that too.
        return Sector(*plain, whole=_in_floats(mast.whole))
    return Mast(*plain)


@dataclass(frozen=True)
class _BandSource:
    fields: Fields
    settings: TraceSettings
    foliage: bool

    def field(self, mast: Mast, points_m: Points) -> Field:
        return self.fields.field(self.settings, mast, points_m, foliage=self.foliage)
