import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell_analytics.grid import Grid, target_grid
from quietcell_tracer import InputError, Solid

AREA = shapely.box(0, 0, 50, 50)
RING = shapely.box(10, 10, 40, 40) - shapely.box(20, 20, 30, 30)
GATE = shapely.box(22.5, 10, 27.5, 20)


def holds(grid, x_m, y_m):
    return grid.locate(np.array([x_m, y_m])) >= 0


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(-7e6, 7e6), st.floats(-7e6, 7e6), st.sampled_from([0.5, 1.25, 2.0]))
def test_cells_sit_on_multiples_of_the_spacing_and_are_found_again(x_m, y_m, spacing_m):
    grid = target_grid(shapely.Point(x_m, y_m).buffer(9), spacing_m=spacing_m)
    assert np.allclose(grid.points_m[:, :2] / spacing_m % 1, 0.5)
    assert np.array_equal(grid.locate(grid.points_m[:, :2]), np.arange(len(grid)))
    assert len(grid) * spacing_m**2 == pytest.approx(np.pi * 81, rel=0.1)
    again = Grid.of_cells(grid.columns, grid.rows, spacing_m=spacing_m)
    assert np.array_equal(again.points_m, grid.points_m)


def test_points_beyond_the_grid_are_in_no_cell():
    grid = target_grid(AREA)
    assert grid.bounds_m == (0, 0, 50, 50)
    assert (grid.locate(np.array([[-0.1, 5], [5, 50.0], [1e9, -1e9]])) == -1).all()


def test_a_closed_courtyard_counts_only_when_asked_for():
    solids = [Solid(RING, 20)]
    assert len(target_grid(AREA, solids)) == (50**2 - 30**2) / 1.25**2
    assert len(target_grid(AREA, solids, courtyards=True)) == (50**2 - RING.area) / 1.25**2


def test_a_courtyard_that_the_area_cuts_is_still_closed():
    assert not holds(target_grid(shapely.box(0, 0, 25, 50), [Solid(RING, 20)]), 22, 25)


@pytest.mark.parametrize(("gap_m", "is_open"), [(0.3, False), (3, True)])
def test_a_sliver_does_not_open_a_courtyard_but_an_alley_does(gap_m, is_open):
    grid = target_grid(AREA, [Solid(RING - shapely.box(24, 9, 24 + gap_m, 21), 20)])
    assert holds(grid, 25, 25) == is_open


def test_a_gateway_leaves_a_courtyard_closed():
    grid = target_grid(AREA, [Solid(RING - GATE, 20), Solid(GATE, 20, base_m=4)])
    assert not holds(grid, 25, 25)
    assert not holds(grid, 25, 15)


def test_a_passage_between_streets_and_the_ground_under_a_bridge_count():
    blocks = [Solid(shapely.box(10, 10, 22.5, 20), 20), Solid(shapely.box(27.5, 10, 40, 20), 20)]
    raised = [Solid(GATE, 20, base_m=4), Solid(shapely.box(0, 30, 50, 35), 9, base_m=6)]
    grid = target_grid(AREA, blocks + raised)
    assert holds(grid, 25, 15)
    assert holds(grid, 25, 32)


def test_water_is_left_out():
    assert len(target_grid(AREA, excluded=[shapely.box(0, 0, 25, 50)])) == 800


@pytest.mark.parametrize(
    ("area", "cause"),
    [(shapely.box(11, 11, 15, 15), "no public outdoor"), (shapely.box(0, 0, 1e6, 1e6), "limit")],
)
def test_an_unusable_area_is_refused(area, cause):
    with pytest.raises(InputError, match=cause):
        target_grid(area, [Solid(RING, 20)])
