"""One tile of the ambient map, from a city and its sites."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from quietcell.model import ambient as stored
from quietcell.model.ambient import AmbientTile, tile_cells
from quietcell.model.fields import Points
from quietcell.model.patterns import to_pattern
from quietcell.model.projection import Projection
from quietcell.model.scenario.propagation import TracerSection
from quietcell.model.scenario.section import configure
from quietcell.model.sites import ExistingSite
from quietcell.planning.neighbours import above_roofs
from quietcell.planning.scenes import CitySource, Surroundings
from quietcell_analytics import ambient as method
from quietcell_analytics.ambient import COUNTED_M, TRACED_M, Group, Shading, Total, Transmitter
from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import Grid
from quietcell_analytics.limits import Rule
from quietcell_analytics.network import Neighbour, watts
from quietcell_analytics.propagation.free_space import Links
from quietcell_analytics.propagation.streets import StreetModel, tracing_floor
from quietcell_analytics.standing import Relief, indoors
from quietcell_tracer import TRACER_VERSION, Antenna, Field, Solid, Tracer, TraceSettings

#: Raise it with any change to how a shading or a tile is made of traced values.
_METHOD_VERSION = 1
#: Buildings this far beyond a disc still reflect into it.
_MARGIN_M = 30.0
_TRACER = TracerSection(**TracerSection.preset_defaults("planning"))

Shadings = Callable[[Sequence[Group]], Sequence[Shading]]


def transmitters_of(sites: Iterable[ExistingSite], projection: Projection) -> list[Transmitter]:
    transmitters = []
    for site in sites:
        x_m, y_m = projection.to_metres(site.lon, site.lat)
        azimuth_deg = projection.grid_azimuth_deg(site.azimuth_deg, x_m, y_m)
        antenna = Antenna(
            element=to_pattern(site.element), azimuth_deg=azimuth_deg, tilt_deg=site.tilt_deg
        )
        transmitters.append(
            Transmitter(
                mast=Mast(x_m, y_m, site.height_m, antenna),
                frequency_mhz=site.frequency_mhz,
                eirp_w=watts(site.eirp_dbm),
                power_is_assumed="eirp_dbm" in site.assumed,
            )
        )
    return transmitters


def _key(*decisive: object) -> str:
    fixed = _METHOD_VERSION, TRACER_VERSION, _TRACER, StreetModel()
    return hashlib.sha256(repr((fixed, decisive)).encode()).hexdigest()


def _outdoors(
    box: Grid, within: shapely.Geometry, solids: Sequence[Solid], terrain: Relief | None
) -> Grid:
    target = shapely.intersects_xy(within, *box.points_m[:, :2].T)
    target[target] = ~indoors(solids, terrain, box.points_m[target])
    return replace(box, target=target.reshape(box.shape))


@dataclass(frozen=True)
class _Rays:
    tracer: Tracer
    terrain: Relief | None

    def field(self, mast: Mast, points_m: Points) -> Field:
        links = Links.between(mast, points_m, self.tracer.settings.frequency_mhz, self.terrain)
        floor = tracing_floor(links)
        return self.tracer.field(mast.position_m, points_m, mast.antenna, floor_gain=floor)


class MastSite:
    """The groups at one spot of a city, which share a scene."""

    def __init__(self, city: CitySource, x_m: float, y_m: float, spacing_m: float) -> None:
        self._city, self._spacing_m = city, spacing_m
        self._spot = shapely.Point(x_m, y_m)

    @cached_property
    def _surroundings(self) -> Surroundings:
        region = self._spot.buffer(TRACED_M + _MARGIN_M)
        # No tree is traced: one may be felled or be bare, and a limit is held against the result.
        return Surroundings.of(
            self._city.near(region), region, ground=_TRACER.ground, foliage=False
        )

    @cached_property
    def _ground(self) -> shapely.Geometry:
        return self._spot.buffer(TRACED_M, quad_segs=32) & self._city.extent

    @cached_property
    def _disc(self) -> Grid:
        first_column, first_row, columns, rows = (
            int(edge_m // self._spacing_m) for edge_m in self._ground.bounds
        )
        box = Grid(
            spacing_m=self._spacing_m,
            first_column=first_column,
            first_row=first_row,
            target=np.ones((rows - first_row + 1, columns - first_column + 1), bool),
        )
        return _outdoors(box, self._ground, self._surroundings.solids, self._surroundings.terrain)

    def name_of(self, group: Group) -> str:
        """What a group's shading is stored under, within one revision of the city."""
        total_w = sum(each.eirp_w for each in group.transmitters)
        shares = [(t.mast, round(t.eirp_w / total_w, 6)) for t in group.transmitters]
        return _key(self._city.projection.epsg, self._spacing_m, group.frequency_mhz, shares)

    @property
    def digest(self) -> str:
        """Of all that a shading takes from the city."""
        return _key(self._surroundings.digest, shapely.normalize(self._ground).wkb)

    def shading(self, group: Group, *, refined: bool = True) -> Shading:
        placed = Neighbour(mast=Mast(*group.position_m, group.antenna()))
        (lifted,), _ = above_roofs([placed], self._city.near(self._spot))
        mhz, terrain = group.frequency_mhz, self._surroundings.terrain
        settings = configure(TraceSettings, _TRACER, frequency_mhz=mhz, combining="power")
        rays = _Rays(Tracer(self._surroundings.scene, settings), terrain)
        return method.shading_of(rays, lifted.mast, mhz, self._disc, terrain, refined=refined)


class Tile:
    """A square of the map, and the transmitters that reach it."""

    def __init__(self, column: int, row: int, spacing_m: float) -> None:
        self.column, self.row, self.spacing_m = column, row, spacing_m
        side_m = tile_cells(spacing_m) * spacing_m
        self.outline = shapely.box(*(side_m * np.array([column, row, column + 1, row + 1])))

    @classmethod
    def covering(cls, region: shapely.Geometry, spacing_m: float) -> list["Tile"]:
        """Row by row, from the south-west."""
        side_m = tile_cells(spacing_m) * spacing_m
        west, south, east, north = (int(edge_m // side_m) for edge_m in region.bounds)
        columns, rows = range(west, east + 1), range(south, north + 1)
        tiles = (cls(column, row, spacing_m) for row in rows for column in columns)
        return [tile for tile in tiles if (tile.outline & region).area > 0]

    def distances_m(self, positions_m: Points) -> tuple[Points, Points]:
        """From points of shape (n, 2) to the tile's nearest point, and to its farthest."""
        low, high = np.reshape(self.outline.bounds, (2, 2))
        beyond_m = np.stack([low - positions_m, positions_m - high])
        gaps_m, spans_m = np.maximum(beyond_m.max(axis=0), 0), np.abs(beyond_m).max(axis=0)
        return np.hypot(*gaps_m.T), np.hypot(*spans_m.T)

    def key(self, revision_id: int, rule: Rule, counted: Iterable[str]) -> str:
        """Of all that decides its values. ``counted`` are the ``repr`` of its transmitters."""
        return _key(revision_id, rule, sorted(counted))

    def counted(self, transmitters: Sequence[Transmitter]) -> list[Transmitter]:
        gaps_m, _ = self.distances_m(positions_of(transmitters))
        return [transmitters[index] for index in np.flatnonzero(gaps_m <= COUNTED_M).tolist()]

    def values(
        self,
        city: CitySource,
        transmitters: Sequence[Transmitter],
        rule: Rule,
        shadings: Shadings,
    ) -> AmbientTile:
        """``shadings`` gives those of the groups whose discs touch the tile, in their order."""
        cells, local = tile_cells(self.spacing_m), city.near(self.outline)
        box = Grid(
            spacing_m=self.spacing_m,
            first_column=self.column * cells,
            first_row=self.row * cells,
            target=np.ones((cells, cells), bool),
        )
        grid = _outdoors(box, city.extent, local.tracer_solids(), city.terrain)
        on_the_map = shapely.intersects_xy(city.extent, *box.squares_m())
        source = np.where(on_the_map, stored.INDOORS, stored.MISSING)
        images = np.zeros((4, cells, cells), np.float32)
        if len(grid):
            model = StreetModel(knows_heights=local.estimated_height_share < 0.5)
            total = Total(grid, model, city.terrain)
            _add_up(total, transmitters, shadings)
            high = list(total.high.items()) or [(3500.0, np.zeros(len(grid)))]
            layers = (
                np.sqrt(total.typical),
                np.sqrt(sum(e_squared for _, e_squared in high)),
                rule.public.total_ratio(high),
                total.assumed / np.maximum(total.typical, 1e-30),
            )
            images[:] = [method.filled(grid, values) for values in layers]
            source[grid.target] = np.select(
                [total.traced, total.near], [stored.TRACED, stored.INTERPOLATED], stored.ESTIMATED
            )
        return AmbientTile(
            column=self.column,
            row=self.row,
            e_v_per_m=images[0],
            high_v_per_m=images[1],
            limit_ratio=images[2],
            assumed_share=images[3],
            source=source,
        )


def _add_up(total: Total, transmitters: Sequence[Transmitter], shadings: Shadings) -> None:
    near: list[Group] = []
    distant: list[Transmitter] = []
    for group in method.grouped(transmitters):
        gap_m = np.hypot(*(total.grid.points_m[:, :2] - group.position_m[:2]).T).min()
        # A metre short, so that the disc's polygon holds a cell too.
        if gap_m < TRACED_M - 1:
            near.append(group)
        else:
            distant += group.transmitters
    for group, shading in zip(near, shadings(near), strict=True):
        total.add_near(group, shading)
    total.add_distant(distant)


def positions_of(transmitters: Sequence[Transmitter]) -> Points:
    return np.reshape([each.mast.position_m[:2] for each in transmitters], (-1, 2))
