import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell_analytics.fields import Mast
from quietcell_analytics.grid import Grid, target_grid
from quietcell_analytics.problem import Refinement
from quietcell_analytics.refinement import CoverageEdge, Mesh, Samples, refine
from quietcell_tracer import Solid
from tests.analytics.made_fields import Formula

#: So far away that distance alone changes nothing across a grid.
FAR = Mast(0, 0, 1e6)
SQUARE = shapely.box(0, 0, 100, 100)
RULES = [Refinement(rule="paper"), Refinement(rule="guided")]


def refined(grid, loss_db, rule, edge=None):
    """The refined map, its error in dB in each cell, and how many points the source was asked."""
    source = Formula(lambda mast, points_m: loss_db(*points_m.T[:2]))
    found = refine(Samples(source, grid, FAR), Mesh(grid), rule, edge)
    asked = source.asked[FAR]
    return found, 10 * np.log10(found.gain / source.field(FAR, grid.points_m).gain), asked


def test_the_papers_rule_bisects_a_step_down_to_one_cell():
    profile = Grid.of_cells(np.arange(64), np.zeros(64, np.int64), spacing_m=1.25)
    found, error_db, asked = refined(profile, lambda x, y: 20.0 * (x > 1.25 * 23), RULES[0])
    # The coarse cells are 4, 12, 20, 28...; the step lies between 22 and 23.
    assert {int(cell): int(found.level[cell]) for cell in np.flatnonzero(found.level > 0)} == {
        24: 1,
        22: 2,
        23: 3,
    }
    assert asked == 8 + 3
    assert np.abs(error_db).max() < 1e-6


def test_the_papers_rule_leaves_a_gentle_slope_alone_and_interpolates_it_in_db():
    grid = target_grid(SQUARE)
    found, error_db, asked = refined(grid, lambda x, y: 0.3 * x + 0.1 * y, RULES[0])
    assert asked == np.count_nonzero(found.level == 0) == 100
    within = (np.abs(grid.points_m[:, :2] - 50.6) < 44).all(axis=1)
    assert np.abs(error_db[within]).max() < 1e-4


def coarse_gains(loss_db):
    """In every cell: as they are, and from a 5 m grid in dB and in power."""
    grid, source = target_grid(SQUARE), Formula(lambda mast, points_m: loss_db(*points_m.T[:2]))
    coarse = Refinement(rule="paper", threshold_db=100, coarse_spacing_m=5)
    return source.field(FAR, grid.points_m).gain, *(
        refine(Samples(source, grid, FAR), Mesh(grid), coarse, in_power=choice).gain
        for choice in (False, True)
    )


def test_in_power_a_field_of_narrow_streaks_keeps_its_mean():
    whole, in_db, in_power = coarse_gains(lambda x, y: 7.0 * (np.sin(1.3 * x + 0.7 * y) < 0.5))
    assert in_power.mean() == pytest.approx(whole.mean(), rel=0.04)
    assert in_db.mean() < 0.92 * whole.mean()


def test_in_power_little_light_spills_into_a_deep_shadow():
    _, in_db, in_power = coarse_gains(lambda x, y: 40.0 * (x > 50))
    assert 10 * np.log10(in_power / in_db).max() == pytest.approx(1.5)


@pytest.mark.parametrize("rule", RULES)
def test_nothing_is_interpolated_through_a_wall(rule):
    grid = target_grid(SQUARE, [Solid(shapely.box(47, -5, 49, 105), 10)])
    _, error_db, _ = refined(grid, lambda x, y: 40.0 * (x > 48), rule)
    assert np.abs(error_db).max() < 1e-4


@pytest.mark.parametrize("rule", RULES)
def test_a_passage_that_the_coarse_grid_misses_is_seeded(rule):
    blocks = [Solid(shapely.box(10, y_m, 90, y_m + 29), 10) for y_m in (10, 42)]
    grid = target_grid(SQUARE, blocks)
    x_m, y_m, _ = grid.points_m.T
    passage = (np.abs(y_m - 40.5) < 2) & (np.abs(x_m - 50) < 40)
    assert not (grid.rows[passage] % 8 == 4).any()
    _, error_db, _ = refined(grid, lambda x, y: 30.0 * (abs(y - 40) < 3) * (abs(x - 50) < 40), rule)
    assert np.median(np.abs(error_db[passage & (np.abs(x_m - 50) < 25)])) < 1


def test_the_guided_rule_keeps_its_budget_and_beats_a_uniform_grid_at_a_shadows_edge():
    def shadow(x, y):
        return 25.0 * (y > 0.6 * x + 17)

    grid = target_grid(SQUARE)
    _, guided_db, asked = refined(grid, shadow, Refinement(share=0.04))
    uniform = Refinement(rule="paper", coarse_spacing_m=6.25, threshold_db=100)
    _, uniform_db, as_many = refined(grid, shadow, uniform)
    assert asked == as_many == 0.04 * len(grid)
    assert np.abs(guided_db).mean() < 0.6 * np.abs(uniform_db).mean()


def test_the_guided_rule_draws_samples_to_the_cells_that_set_the_eirp():
    grid = target_grid(SQUARE)
    edge = CoverageEdge(unwanted_db=np.zeros(len(grid)), spare=64)
    weakest = grid.points_m[:, 0] > 85
    plain, drawn = (
        np.count_nonzero(refined(grid, lambda x, y: 0.5 * x, RULES[1], one)[0].level[weakest] > 0)
        for one in (None, edge)
    )
    assert drawn > 1.5 * plain


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 30), st.integers(1, 30), st.floats(0.3, 1), st.integers(0, 1000))
def test_on_any_ground_samples_are_exact_and_the_rest_lies_between_them(
    rule, rows, columns, open_share, seed
):
    target = np.random.default_rng(seed).random((rows, columns)) < open_share
    target[0, 0] = True
    grid = Grid(spacing_m=1.25, first_column=seed - 500, first_row=-3, target=target)
    found, error_db, asked = refined(grid, lambda x, y: 15 * np.sin(x) * np.cos(y / 3), rule)
    traced = found.level >= 0
    assert asked == traced.sum()
    assert not error_db[traced].any()
    assert (found.gain >= found.gain[traced].min() * (1 - 1e-9)).all()
    assert (found.gain <= found.gain[traced].max() * (1 + 1e-9)).all()


def test_scattered_cells_nest_reach_every_piece_of_ground_and_share_a_street_fairly():
    walls = [Solid(shapely.box(x_m, -5, x_m + 2, 105), 10) for x_m in (40, 43.5)]
    grid = target_grid(SQUARE, walls)
    mesh, x_m = Mesh(grid), grid.points_m[:, 0]
    for shift in (0.0, 0.3, 0.7):
        one, few, many = (mesh.scattered(count, shift) for count in (1, 100, 400))
        assert set(one) <= set(few) <= set(many)
        assert len(many) == pytest.approx(400, abs=10)
        piece = np.digitize(x_m, [41, 44.5])
        assert (piece[one][mesh.owners(one)] == piece).all()
        street = (x_m > 60) & (x_m < 65)
        assert street[many].mean() == pytest.approx(street.mean(), rel=0.2)
