"""An installation's field among the buildings. Nothing that is only assumed lowers it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely

from quietcell.model.patterns import DIPOLE_GAIN_DBI, to_pattern
from quietcell.model.projection import Floats
from quietcell.planning.installation.site import Site
from quietcell.planning.scenes import Surroundings
from quietcell_analytics import standing
from quietcell_analytics.facades import FROM_WALL_M
from quietcell_analytics.fields import Mast
from quietcell_analytics.installation.envelope import envelope
from quietcell_analytics.installation.sheet import LEAST_DISTANCE_M, Emitter
from quietcell_analytics.propagation.free_space import Links
from quietcell_analytics.propagation.streets import StreetModel, tracing_floor
from quietcell_tracer import Tracer, TraceSettings

#: Paths this far below a point's total are left out, as in the planning preset.
_PRUNE_DB = 20.0
#: The way out of a building is followed in so many steps, which are short at first.
_WAY_OUT = np.r_[np.geomspace(0.002, 1, 60)[:-1], 0.999]


class Tracing:
    """Traces from a site's antennas to fixed points on the map. Trees are left out."""

    def __init__(self, site: Site, points_m: Floats) -> None:
        self._site, self._points_m = site, points_m
        city = site.open_city
        self._solids = city.tracer_solids()
        known = replace(city, solids=tuple(s for s in city.solids if not s.height_is_estimated))
        self._has_estimates = len(known.solids) < len(city.solids)
        self._scenes = [
            Surroundings.of(one, site.region, ground="medium_dry_ground", foliage=False)
            for one in (city, known)
        ]
        #: Which of the points lie inside a building, where no ray arrives.
        self.indoors = self._inside(points_m)
        self._windows_m = self._nearest_windows()
        self._tracer = lru_cache(maxsize=4)(self._make_tracer)
        self._envelope = lru_cache(maxsize=2)(envelope)

    def e_squared(self, index: int, emitter: Emitter, which: np.ndarray) -> Floats:
        """Of antenna ``index``, set up as ``emitter``, at some of the points, before any wall.

        A point indoors gets the greater of two values: outside the nearest wall, and where the
        straight line to the antenna leaves the building, spread over the rest of the way.
        """
        site, points_m = self._site, self._points_m[which]
        if not len(points_m):
            return np.empty(0)
        antenna = self._envelope(emitter, to_pattern(site.listed[index].site.element))
        antenna = replace(antenna, azimuth_deg=antenna.azimuth_deg - site.frame.convergence_deg)
        x_m, y_m, height_m = site.masts_m[index].tolist()
        mast, inside = Mast(x_m, y_m, height_m, antenna), self.indoors[which]
        exits_m, shares = self._ways_out(site.masts_m[index], points_m[inside])
        probes_m = np.vstack([self._windows_m[which], exits_m])
        at_antenna = np.linalg.norm(probes_m - mast.position_m, axis=1) < LEAST_DISTANCE_M
        probes_m[at_antenna] = np.add(mast.position_m, (0, 0, LEAST_DISTANCE_M))
        values = self._per_watt(mast, emitter.frequency_mhz, probes_m)
        unit, at_exits = values[: len(points_m)], values[len(points_m) :]
        unit[inside] = np.maximum(unit[inside], at_exits * (1 - shares) ** 2)
        return np.asarray(unit * emitter.erp_w * 10 ** (DIPOLE_GAIN_DBI / 10))

    def _per_watt(self, mast: Mast, frequency_mhz: float, points_m: Floats) -> Floats:
        """The greatest of the rays, of the planning model, and of the direct ray past estimates."""
        tracer, tx_m = self._tracer(frequency_mhz, False), mast.position_m
        if not self._solids:
            return tracer.field(tx_m, points_m, mast.antenna).e_squared.copy()
        links = Links.between(mast, points_m, frequency_mhz, self._site.terrain)
        rays = tracer.field(tx_m, points_m, mast.antenna, floor_gain=tracing_floor(links))
        models = StreetModel(), StreetModel(tree_cover=0.0)
        values = [rays.e_squared, *(model.field(rays, links).e_squared for model in models)]
        if self._has_estimates:
            direct = self._tracer(frequency_mhz, True).field(tx_m, points_m, mast.antenna)
            values.append(direct.e_squared)
        return np.asarray(np.max(values, axis=0))

    def _make_tracer(self, frequency_mhz: float, direct: bool) -> Tracer:
        settings = TraceSettings(frequency_mhz=frequency_mhz, prune_db=_PRUNE_DB)
        if direct:
            settings = replace(settings, max_reflections=0, max_diffractions=0)
        return Tracer(self._scenes[direct].scene, settings)

    def _inside(self, points_m: Floats) -> np.ndarray:
        return standing.indoors(self._solids, self._site.terrain, points_m)

    def _nearest_windows(self) -> Floats:
        """The points, with those indoors moved out through the nearest wall at their height."""
        moved_m = self._points_m.copy()
        if not self.indoors.any():
            return moved_m
        footprints = np.array([solid.footprint for solid in self._solids], object)
        tree, terrain = shapely.STRtree(footprints), self._site.terrain

        @lru_cache(maxsize=256)
        def walls(solids: tuple[int, ...]) -> shapely.Geometry:
            block = shapely.union_all(footprints[list(solids)])
            return block.buffer(FROM_WALL_M, join_style="mitre").boundary

        for row in np.flatnonzero(self.indoors).tolist():
            (x_m, y_m, z_m), point = moved_m[row], shapely.Point(moved_m[row, :2])
            near = np.sort(tree.query(point, "dwithin", 100.0)).tolist()
            spans = {i: standing.span_m(self._solids[i], terrain, x_m, y_m) for i in near}
            level = tuple(i for i, (base_m, top_m) in spans.items() if base_m <= z_m <= top_m)
            moved_m[row, :2] = shapely.shortest_line(walls(level), point).coords[0]
        rise_m = self._site.ground_m(moved_m) - self._site.ground_m(self._points_m)
        moved_m[:, 2] = np.where(rise_m, np.maximum(moved_m[:, 2] - rise_m, 0.5), moved_m[:, 2])
        return moved_m

    def _ways_out(self, mast_m: Floats, points_m: Floats) -> tuple[Floats, Floats]:
        """Where the line from each point to the mast reaches the air, and at what share of it."""
        ends_m = np.vstack([mast_m, points_m])
        ends_m[:, 2] += self._site.ground_m(ends_m)
        steps_m = ends_m[1:, None] + _WAY_OUT[:, None] * (ends_m[0] - ends_m[1:, None])
        steps_m = steps_m.reshape(-1, 3)
        steps_m[:, 2] = np.maximum(steps_m[:, 2] - self._site.ground_m(steps_m), 0.01)
        first = self._inside(steps_m).reshape(-1, len(_WAY_OUT)).argmin(axis=1)
        return steps_m[np.arange(len(points_m)) * len(_WAY_OUT) + first], _WAY_OUT[first]
