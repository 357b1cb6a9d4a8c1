"""Paths against a search and an occlusion test that share nothing with the tracer."""

import itertools
from collections import Counter

import numpy as np
import pytest
import shapely
from shapely import affinity

from quietcell_tracer import Solid
from tests.tracer.scenes import crosses_a_solid, made_town, outdoor_points, tracer_for


def faces_of(solids):
    """Each face's point, normal, and a test of whether a point in its plane lies on it."""
    faces = [(np.zeros(3), np.array([0, 0, 1.0]), lambda p: True)]
    for s in solids:
        roof = np.array([0, 0, s.top_m])
        faces.append((roof, np.array([0, 0, 1.0]), lambda p, s=s: s.footprint.contains(_plan(p))))
        corners = shapely.get_coordinates(shapely.orient_polygons(s.footprint))
        for a, b in itertools.pairwise(corners):
            normal = np.array([b[1] - a[1], a[0] - b[0], 0]) / np.linalg.norm(b - a)

            def holds(p, a=a, b=b, s=s):
                return 0 < (p[:2] - a) @ (b - a) < (b - a) @ (b - a) and s.base_m < p[2] < s.top_m

            faces.append((np.r_[a, 0], normal, holds))
    return faces


def _plan(point):
    return shapely.Point(point[:2])


def mirror_paths(solids, tx, rx, depth):
    """The reflections and length of every path, by trying each sequence of faces."""
    faces, found = faces_of(solids), []

    def unfold(chain):
        points = [rx]
        for (origin, normal, holds), image in reversed(chain):
            ahead, behind = (points[-1] - origin) @ normal, (origin - image) @ normal
            if ahead <= 1e-9:
                return
            points.append(points[-1] + ahead / (ahead + behind) * (image - points[-1]))
            if not holds(points[-1]):
                return
        legs = list(itertools.pairwise([*points, tx]))
        level = sum(normal[2] for (_, normal, _), _ in chain)
        if level <= 1 and not any(crosses_a_solid(solids, a, b, 1e-7) for a, b in legs):
            found.append((len(chain), sum(np.linalg.norm(a - b) for a, b in legs)))

    def extend(chain, image):
        unfold(chain)
        for face in faces if len(chain) < depth else ():
            if (distance := (image - face[0]) @ face[1]) > 1e-9:
                mirrored = image - 2 * distance * face[1]
                extend([*chain, (face, mirrored)], mirrored)

    extend([], tx)
    return sorted(found)


@pytest.mark.parametrize("seed", range(4))
def test_every_mirror_path_is_found_and_no_other(seed):
    random = np.random.default_rng(seed)
    solids = [
        Solid(
            affinity.rotate(shapely.box(x, y, x + 24, y + 20), random.uniform(-12, 12)),
            top_m=random.uniform(8, 45),
            base_m=5.0 * (x == y == 0),
        )
        for x, y in [(-36, -32), (0, -32), (-36, 0), (0, 0), (36, -16)]
    ]
    tx = np.array([-6.1, -5.7, random.uniform(4, 30)])
    points = outdoor_points(solids, (0, 0), 50, 6, seed, heights=(1.5, 1.5, 25))
    tracer = tracer_for(solids, max_reflections=3, max_diffractions=0, prune_db=np.inf)
    paths = tracer.paths(tx, points)
    assert len(paths) > 6
    for i, rx in enumerate(points):
        ours = sorted((p.reflections, p.length_m) for p in paths if p.point == i)
        theirs = mirror_paths(solids, tx, rx, 3)
        assert np.ravel(ours) == pytest.approx(np.ravel(theirs), abs=1e-3)


def test_no_path_passes_through_a_building_or_comes_twice(town):
    paths = tracer_for(town.solids).paths(town.tx, town.points[:25])
    tree = shapely.STRtree([s.footprint for s in town.solids])
    assert {"DW", "WD", "DD", "WW", "G"} <= {p.interactions for p in paths}
    for path in paths:
        for start, end in itertools.pairwise(path.vertices_m):
            near = [town.solids[i] for i in tree.query(shapely.LineString([start, end]))]
            # A gap of up to 2 cm between two buildings is closed, which may move a wall that far.
            assert not crosses_a_solid(near, start, end, 0.021), path
    seen = Counter((p.point, p.vertices_m.round(3).tobytes()) for p in paths)
    assert max(seen.values()) == 1


def test_each_turn_obeys_fermats_principle():
    town = made_town()
    turns = 0
    for path in tracer_for(town.solids).paths(town.tx, town.points[:25]):
        rays = np.diff(path.vertices_m, axis=0)
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        for letter, at, before, after in zip(
            path.interactions, path.vertices_m[1:], rays, rays[1:], strict=False
        ):
            if letter != "D":
                continue
            along = [np.array([0, 0, 1.0]), *_eaves_through(town.solids, at)]
            assert min(abs((after - before) @ way) for way in along) < 1e-4, path
            turns += 1
    assert turns > 200


def _eaves_through(solids, point):
    for solid in solids:
        if min(abs(point[2] - solid.top_m), abs(point[2] - solid.base_m)) < 1e-4:
            for a, b in itertools.pairwise(shapely.get_coordinates(solid.footprint)):
                if shapely.LineString([a, b]).distance(_plan(point)) < 1e-3:
                    yield np.r_[b - a, 0] / np.linalg.norm(b - a)


@pytest.mark.parametrize("gap_m", [0, 0.004, -0.004, -3])
def test_a_shared_wall_has_no_leak_no_edge_and_no_double_path(gap_m):
    whole = [Solid(shapely.box(-30, 10, 30, 25), 20)]
    halves = [Solid(shapely.box(-30, 10, 0, 25), 20), Solid(shapely.box(gap_m, 10, 30, 25), 20)]
    points = [(10, 0, 1.5), (gap_m / 2, 40, 1.5), (gap_m / 2, 2, 1.5), (7, 40, 1.5)]
    for tx in [(-10, 0, 9), (gap_m / 2, -5, 9), (gap_m / 2, -5, 30)]:
        ours, theirs = (
            sorted((p.point, p.interactions, round(p.length_m, 3)) for p in t.paths(tx, points))
            for t in (tracer_for(halves), tracer_for(whole))
        )
        assert ours == theirs


def test_a_low_building_against_a_tall_one_hides_only_its_own_height():
    solids = [Solid(shapely.box(-30, 20, 30, 40), 60), Solid(shapely.box(-30, 10, 30, 20), 10)]
    tracer = tracer_for(solids, max_reflections=1, max_diffractions=0)
    for z_m, wall_y_m in ((5, 10), (30, 20)):
        (path,) = [p for p in tracer.paths((-5, 0, z_m), [(5, 0, z_m)]) if p.interactions == "W"]
        assert path.vertices_m[1] == pytest.approx((0, wall_y_m, z_m), abs=1e-4)


def test_rays_pass_beneath_a_raised_part():
    tracer = tracer_for([Solid(shapely.box(10, -50, 20, 50), 20, base_m=6)])
    field = tracer.field((0, 0, 4), [(40, 0, 1.5), (15, 0, 1.5), (15, 0, 10), (40, 0, 25)])
    assert field.line_of_sight.tolist() == [True, True, False, False]
    assert field.indoors.tolist() == [False, False, True, False]


def test_the_path_over_the_roofs_is_never_counted_twice(town):
    paths = tracer_for(town.solids).paths(town.tx + np.array([-300, 20, 5]), town.points)
    over = [p for p in paths if "K" in p.interactions]
    assert over and len({p.point for p in over}) == len(over)
    for path in over:
        for other in (p for p in paths if p.point == path.point and p is not path):
            if other.vertices_m.shape == path.vertices_m.shape:
                assert np.abs(other.vertices_m - path.vertices_m).max() > 0.05


@pytest.mark.parametrize(
    ("settings", "allows"),
    [
        ({"max_diffractions": 0}, lambda p: p.diffractions == 0),
        ({"max_diffractions": 1}, lambda p: p.diffractions <= 1),
        ({"max_reflections": 0}, lambda p: p.reflections == 0),
        ({"max_reflections": 2}, lambda p: p.reflections <= 2),
        ({"max_interactions": 0}, lambda p: not p.interactions),
        ({"max_interactions": 1}, lambda p: len(p.interactions) <= 1),
        ({"max_interactions": 3, "max_diffractions": 1}, lambda p: len(p.interactions) <= 3),
        ({"mixed_paths": False}, lambda p: not (p.reflections and p.diffractions)),
    ],
)
def test_the_limits_on_a_path_hold(settings, allows):
    town = made_town()
    limited, free = (
        tracer_for(town.solids, **s).paths(town.tx, town.points) for s in (settings, {})
    )
    assert limited and all(map(allows, limited)) and not all(map(allows, free))
