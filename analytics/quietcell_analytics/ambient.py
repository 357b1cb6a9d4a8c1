"""The exposure from many existing antennas, by the planning model.

The antennas of one mast and band are traced together, once, on a disc around them. What is kept is
their *shading*: the traced power over that in free space. It is near 1 wherever the mast is in
sight, so it interpolates well, and it does not depend on the power. Beyond the disc an antenna
counts as it would in an average street.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from quietcell_analytics.fields import FieldSource, Mast
from quietcell_analytics.grid import Grid
from quietcell_analytics.problem import Refinement
from quietcell_analytics.propagation.free_space import Floats, Links, pattern_db
from quietcell_analytics.propagation.streets import StreetModel, tracing_floor
from quietcell_analytics.refinement import Mesh, Samples, refine
from quietcell_analytics.standing import Relief
from quietcell_tracer import Antenna, Field
from quietcell_tracer.antennas import Pattern, isotropic

#: The disc's radius, and the rim over which its values pass into the average street's.
TRACED_M, _RIM_M = 500.0, 100.0
#: An antenna further than this from a tile is only bounded.
COUNTED_M = 2000.0
#: Frequencies within this ratio share a trace, at the lowest, which diffracts most.
_BAND_RATIO = 1.3
#: A disc's cells are traced this densely on average, and all of them on its strongest ground.
_GUIDED_PER_M2, _STRONGEST_M2 = 1 / 400, 20_000.0
_COARSE_SPACING_M = 35.0
#: A distant antenna's field is smooth, so it is computed at so many points along a tile's side.
_DISTANT_POINTS = 11


@dataclass(frozen=True, kw_only=True)
class Transmitter:
    """One antenna on one band, at its full power all the time."""

    mast: Mast
    frequency_mhz: float
    eirp_w: float
    power_is_assumed: bool = False


@dataclass(frozen=True)
class Group:
    """The transmitters that share a trace."""

    transmitters: tuple[Transmitter, ...]

    @property
    def frequency_mhz(self) -> float:
        return min(each.frequency_mhz for each in self.transmitters)

    @property
    def position_m(self) -> tuple[float, float, float]:
        return self.transmitters[0].mast.position_m

    def antenna(self) -> Antenna:
        """One whose pattern is the sum of theirs, as their powers add."""
        antennas = {each.mast.antenna for each in self.transmitters}
        if len(antennas) == 1 or all(each.element == isotropic() for each in antennas):
            return self.transmitters[0].mast.antenna
        zenith, azimuth = np.radians(np.mgrid[0:181, 0:360]).reshape(2, -1)
        across = np.sin(zenith)
        directions = np.c_[across * np.sin(azimuth), across * np.cos(azimuth), np.cos(zenith)]
        total_w = np.zeros(len(directions))
        for each in self.transmitters:
            gain_db = pattern_db(Mast(0, 0, 0, each.mast.antenna), directions)
            total_w += each.eirp_w * 10 ** (gain_db / 10)
        relative_db = 10 * np.log10(total_w / total_w.max()).reshape(181, 360)
        return Antenna(element=Pattern("sum", 0.0, relative_db))


def grouped(transmitters: Iterable[Transmitter]) -> list[Group]:
    """By position and band, in an order that does not depend on the one given."""
    at_position = defaultdict(list)
    for each in transmitters:
        at_position[each.mast.position_m].append(each)
    groups: list[Group] = []
    for _, here in sorted(at_position.items()):
        here.sort(key=lambda each: (each.frequency_mhz, repr(each)))
        while here:
            highest_mhz = here[0].frequency_mhz * _BAND_RATIO
            groups.append(Group(tuple(t for t in here if t.frequency_mhz <= highest_mhz)))
            here = here[len(groups[-1].transmitters) :]
    return groups


@dataclass(frozen=True, kw_only=True, eq=False)
class Shading:
    """A group's traced and diffuse power over its free-space and diffuse power, as a raster."""

    first_column: int
    first_row: int
    #: Of the group as it was traced: above any roof that the map puts it under.
    height_m: float
    #: Shape (rows, columns). A square that was no target has its nearest target's value.
    shading_db: NDArray[np.float16]
    traced: NDArray[np.bool_]

    def at(self, grid: Grid) -> tuple[Floats, NDArray[np.bool_]]:
        """The linear shading of a grid's cells, and which were traced."""
        rows, columns = self.traced.shape
        row = np.clip(grid.rows - self.first_row, 0, rows - 1)
        column = np.clip(grid.columns - self.first_column, 0, columns - 1)
        return 10 ** (self.shading_db[row, column].astype(float) / 10), self.traced[row, column]


@dataclass(frozen=True)
class _ShadingSource:
    rays: FieldSource
    frequency_mhz: float
    terrain: Relief | None

    def field(self, mast: Mast, points_m: Floats) -> Field:
        links = Links.between(mast, points_m, self.frequency_mhz, self.terrain)
        traced, diffuse = self.rays.field(mast, points_m), tracing_floor(links)
        rays = traced.e_squared / links.e_squared_per_gain
        shading = (rays + diffuse) / (10 ** (links.free_space_db / 10) + diffuse)
        return replace(traced, gain=shading, e_squared=shading)


def shading_of(
    rays: FieldSource,
    mast: Mast,
    frequency_mhz: float,
    disc: Grid,
    terrain: Relief | None = None,
    *,
    refined: bool = True,
) -> Shading:
    """Trace a disc by adaptive refinement, and in full where the mast could be strongest."""
    samples = Samples(_ShadingSource(rays, frequency_mhz, terrain), disc, mast)
    cell_m2 = disc.spacing_m**2
    if refined and cell_m2 * _GUIDED_PER_M2 < 0.5:
        rule = Refinement(coarse_spacing_m=_COARSE_SPACING_M, share=cell_m2 * _GUIDED_PER_M2)
        shading = refine(samples, Mesh(disc), rule).e_squared
        free_db = Links.between(mast, disc.points_m, frequency_mhz, terrain).free_space_db
        count = round(_STRONGEST_M2 / cell_m2)
        strongest = np.argsort(-free_db, kind="stable")[:count]
        shading[strongest] = samples.at(strongest).e_squared
    else:
        shading = samples.everywhere().e_squared
    traced = np.zeros(len(disc), bool)
    traced[samples.cells] = True
    return Shading(
        first_column=disc.first_column,
        first_row=disc.first_row,
        height_m=mast.height_m,
        shading_db=filled(disc, 10 * np.log10(shading)).astype(np.float16),
        traced=disc.raster(traced) == 1,
    )


def filled(grid: Grid, values: Floats) -> Floats:
    """Per-cell values as an image, in which every other square has its nearest cell's."""
    nearest = ndimage.distance_transform_edt(
        ~grid.target, return_distances=False, return_indices=True
    )
    return np.asarray(grid.raster(values)[tuple(nearest)])


class Total:
    """The sum of E² in (V/m)² over a grid's cells, to which groups are added."""

    def __init__(self, grid: Grid, model: StreetModel, terrain: Relief | None = None) -> None:
        self.grid, self._model, self._terrain = grid, model, terrain
        #: The planning model's median, and the part of it whose power is only assumed.
        self.typical, self.assumed = np.zeros((2, len(grid)))
        #: By frequency in MHz, with no clutter assumed: what is held against a limit.
        self.high: dict[float, Floats] = defaultdict(lambda: np.zeros(len(grid)))
        #: Of the group that is strongest in each cell: whether it was traced there, and near it.
        self.traced, self.near = np.zeros((2, len(grid)), bool)
        self._strongest = np.zeros(len(grid))

    def add_near(self, group: Group, shading: Shading) -> None:
        """Add a group whose disc touches the grid."""
        points_m, (ratio, traced) = self.grid.points_m, shading.at(self.grid)
        across_m = np.hypot(*(points_m[:, :2] - group.position_m[:2]).T)
        weight = np.clip((TRACED_M - across_m) / _RIM_M, 0, 1)
        together = np.zeros(len(points_m))
        for each in group.transmitters:
            mast = replace(each.mast, height_m=shading.height_m)
            links = Links.between(mast, points_m, each.frequency_mhz, self._terrain)
            average, diffuse = self._model.without_rays(links)
            rays = np.maximum(ratio * (10 ** (links.free_space_db / 10) + diffuse) - diffuse, 0)
            typical = weight * self._model.gain(rays, links) + (1 - weight) * average
            high = np.maximum(weight * (rays + diffuse) + (1 - weight) * average, typical)
            scale = each.eirp_w * links.e_squared_per_gain
            self._add(each, scale * typical, scale * high)
            together += scale * typical
        leads = together > self._strongest
        self._strongest[leads] = together[leads]
        self.traced[leads], self.near[leads] = (traced & (weight == 1))[leads], (weight > 0)[leads]

    def add_distant(self, transmitters: Sequence[Transmitter]) -> None:
        """Add those whose discs miss the grid."""
        west, south, east, north = self.grid.bounds_m
        steps = np.linspace(0, 1, _DISTANT_POINTS)
        x_m, y_m = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
        points_m = np.c_[x_m.ravel(), y_m.ravel(), np.full(x_m.size, self.grid.height_m)]
        alike: dict[tuple[float, bool], tuple[Transmitter, Floats]] = {}
        for each in transmitters:
            links = Links.between(each.mast, points_m, each.frequency_mhz, self._terrain)
            own = each.eirp_w * links.e_squared_per_gain * self._model.without_rays(links)[0]
            kind = each.frequency_mhz, each.power_is_assumed
            alike[kind] = each, own + alike[kind][1] if kind in alike else own
        shares = (self.grid.points_m[:, :2] - (west, south)) / (east - west, north - south)
        places = shares.T[::-1] * (_DISTANT_POINTS - 1)
        for each, coarse in alike.values():
            fine = ndimage.map_coordinates(coarse.reshape(x_m.shape), places, order=1)
            self._add(each, fine, fine)

    def _add(self, transmitter: Transmitter, typical: Floats, high: Floats) -> None:
        self.typical += typical
        self.assumed += typical * transmitter.power_is_assumed
        self.high[transmitter.frequency_mhz] += high


def distant_bound_v_per_m(gaps_m: Floats, farthest_m: Floats, eirp_w: Floats) -> float:
    """The most that untraced antennas give anywhere in a tile: each in sight and aimed at it.

    ``gaps_m`` and ``farthest_m`` lead from each antenna to the tile's nearest and farthest point.
    """
    untraced = farthest_m > TRACED_M - _RIM_M
    return math.sqrt(np.sum(30 * eirp_w * untraced / np.maximum(gaps_m, TRACED_M - _RIM_M) ** 2))
