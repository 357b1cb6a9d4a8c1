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
from quietcell_tracer import Antenna, Arrivals, Tracer, TraceSettings

#: Paths this far below a point's total are left out, before any pattern weighs them.
_PRUNE_DB = 30.0
#: The way out of a building is followed in so many steps, which are short at first.
_WAY_OUT = np.r_[np.geomspace(0.002, 1, 60)[:-1], 0.999]
_MODELS = StreetModel(), StreetModel(tree_cover=0.0)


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
        self._arrivals = lru_cache(maxsize=12)(self._trace)

    def e_squared(self, index: int, emitter: Emitter) -> Floats:
        """Of antenna ``index``, set up as ``emitter``, at every point, before any wall.

        A point indoors gets the greater of two values: outside the nearest wall, and where the
        straight line to the antenna leaves the building, spread over the rest of the way.
        """
        site = self._site
        antenna = envelope(emitter, to_pattern(site.listed[index].site.element))
        antenna = replace(antenna, azimuth_deg=antenna.azimuth_deg - site.frame.convergence_deg)
        x_m, y_m, height_m = site.masts_m[index].tolist()
        probes_m, shares, arrivals = self._arrivals(x_m, y_m, height_m, emitter.frequency_mhz)
        # The greatest of the rays, of the direct ray past estimates, and of the planning model.
        fields = [each.field(antenna) for each in arrivals]
        if self._solids:
            mast = Mast(x_m, y_m, height_m, antenna)
            links = Links.between(mast, probes_m, emitter.frequency_mhz, site.terrain)
            fields += [model.field(fields[0], links) for model in _MODELS]
        values = np.max([field.e_squared for field in fields], axis=0)
        unit, at_exits = np.split(values, [len(self._points_m)])
        unit[self.indoors] = np.maximum(unit[self.indoors], at_exits * (1 - shares) ** 2)
        return np.asarray(unit * emitter.erp_w * 10 ** (DIPOLE_GAIN_DBI / 10))

    def _trace(
        self, x_m: float, y_m: float, height_m: float, frequency_mhz: float
    ) -> tuple[Floats, Floats, list[Arrivals]]:
        """Paths to the points and then to the ways out. All antennas at one spot share them."""
        mast = Mast(x_m, y_m, height_m, Antenna())
        tx_m = np.array(mast.position_m)
        exits_m, shares = self._ways_out(tx_m, self._points_m[self.indoors])
        probes_m = np.vstack([self._windows_m, exits_m])
        at_antenna = np.linalg.norm(probes_m - tx_m, axis=1) < LEAST_DISTANCE_M
        probes_m[at_antenna] = np.add(tx_m, (0, 0, LEAST_DISTANCE_M))
        floor = tracing_floor(Links.between(mast, probes_m, frequency_mhz, self._site.terrain))
        arrivals = [
            self._tracer(frequency_mhz, direct).arrivals(tx_m, probes_m, floor_gain=floor)
            for direct in [False, True][: 1 + self._has_estimates]
        ]
        return probes_m, shares, arrivals

    def _make_tracer(self, frequency_mhz: float, direct: bool) -> Tracer:
        settings = TraceSettings(frequency_mhz=frequency_mhz, prune_db=_PRUNE_DB, pruning="fast")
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
