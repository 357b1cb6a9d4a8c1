"""DuckDB and the kernel against a plain loop, closed forms, and the meaning of an interval."""

import math
import statistics
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell_analytics.grid import target_grid
from quietcell_analytics.montecarlo import Crowd, MonteCarloSettings, replay
from quietcell_analytics.montecarlo.aggregate import Tally, connect
from quietcell_analytics.montecarlo.results import PROBABILITIES
from quietcell_analytics.pedestrians import Ground, WalkSettings
from quietcell_tracer import QuietcellError, Solid

#: So small that walkers often share a cell.
KIOSK = [Solid(shapely.box(-1, -1, 2, 1), 3)]
YARD = Ground.build(
    target_grid(shapely.box(-5, -5, 5, 5), KIOSK), KIOSK, streets=[shapely.box(-9, 2.5, 9, 3.75)]
)
SERVING, OTHER = np.random.default_rng(0).lognormal([[2], [-2]], 1.5, (2, len(YARD.grid)))


def crowd_of(ground=YARD, *, users=(3, 9), seed=0, threads=1, averaging_s=25, **monte_carlo):
    return Crowd(
        ground,
        users=users,
        power_reduction=(0.083, 0.163),
        walking=WalkSettings(averaging_s=averaging_s),
        monte_carlo=MonteCarloSettings(**monte_carlo),
        seed=seed,
        threads=threads,
    )


def exactly(runs):
    return {"min_runs": runs, "max_runs": runs, "search_runs": runs}


def plain_loop(crowd, runs):
    """Each run's list of its walkers' exposures, from nothing but their positions."""
    results, meetings = [], 0
    for run in range(runs):
        walks = YARD.grid.locate(crowd.walks.positions_m(range(run, run + 1))).tolist()
        reduction = 0.083 + (0.163 - 0.083) * (len(walks) - 3) / (9 - 3)
        sums = [0.0] * len(walks)
        for cells in zip(*walks, strict=True):
            present = Counter(cells)
            meetings += len(cells) - len(present)
            for walker, cell in enumerate(cells):
                sums[walker] += OTHER[cell] + present[cell] * reduction * SERVING[cell]
        results.append([math.sqrt(total / len(walks[0])) for total in sums])
    assert meetings > runs
    return results


def test_duckdb_gives_what_a_plain_loop_gives():
    crowd = crowd_of(**exactly(200))
    runs = plain_loop(crowd, 200)
    means, walkers = [statistics.mean(run) for run in runs], np.concatenate(runs)
    found = crowd.estimate(SERVING, OTHER)

    assert (found.runs, found.walkers) == (200, len(walkers))
    assert found.mean_v_per_m == pytest.approx(statistics.mean(means), rel=1e-12)
    half_width = statistics.NormalDist().inv_cdf(0.975) * statistics.stdev(means) / math.sqrt(200)
    assert found.half_width_v_per_m == pytest.approx(half_width, rel=1e-9)
    assert found.run_means.values_v_per_m == pytest.approx(np.quantile(means, PROBABILITIES))
    # Single walkers are counted in bins of 0.002 dB.
    expected = np.quantile(walkers, PROBABILITIES)
    assert found.single_walkers.values_v_per_m == pytest.approx(expected, rel=2.4e-4)
    assert found.max_v_per_m == pytest.approx(walkers.max(), rel=1e-12)
    # The search's way: DuckDB folds the steps into occupancy, and a sparse product follows.
    assert crowd.mean_exposure(SERVING, OTHER) == pytest.approx(statistics.mean(means), rel=1e-12)
    assert pa.concat_tables(replay(found.recipe))["e_v_per_m"].to_numpy() == pytest.approx(walkers)


def test_walkers_in_one_cell_add_up_their_beams_but_not_the_neighbours():
    one_cell = Ground.build(target_grid(shapely.box(0, 0, 5, 5), spacing_m=5))
    crowd = crowd_of(one_cell, users=(4, 4), **exactly(5))
    expected = math.sqrt(4 * (0.083 + 0.163) / 2 * 100 + 9)
    found = crowd.estimate(np.array([100.0]), np.array([9.0]))

    assert found.mean_v_per_m == pytest.approx(expected)
    assert found.p95_v_per_m == pytest.approx(expected)
    assert crowd.mean_exposure(np.array([100.0]), np.array([9.0])) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("scale", "tolerance"),
    [(1, {"half_width_v_per_m": 0.01}), (1e-6, {"relative_half_width": 0.005})],
    ids=["absolute", "relative"],
)
def test_it_stops_soon_after_both_tolerances_are_met(scale, tolerance):
    crowd = crowd_of(min_runs=100, **tolerance)
    shares = []
    found = crowd.estimate(scale * SERVING, scale * OTHER, shares.append)
    wanted = 0.01 if scale == 1 else 0.005 * found.mean_v_per_m

    assert found.converged
    assert found.runs > 1000
    assert 0.9 * wanted < found.half_width_v_per_m <= wanted
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_half_width_matches_the_spread_between_seeds():
    found = [
        crowd_of(seed=seed, averaging_s=5, **exactly(100)).estimate(SERVING, OTHER)
        for seed in range(40)
    ]
    spread = np.std([one.mean_v_per_m for one in found], ddof=1)

    assert np.mean([one.half_width_v_per_m for one in found]) == pytest.approx(
        1.96 * spread, rel=0.2
    )


def test_a_cap_on_the_runs_is_reported():
    found = crowd_of(max_runs=50).estimate(SERVING, OTHER)

    assert (found.runs, found.converged) == (50, False)
    assert "stopped at its cap of 50 runs" in found.notes[0]


def test_no_field_is_no_exposure():
    found = crowd_of(min_runs=10).estimate(0 * SERVING, 0 * OTHER)

    assert (found.mean_v_per_m, found.max_v_per_m, found.converged) == (0, 0, True)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1])
def test_a_field_that_is_no_number_is_refused(bad):
    with pytest.raises(ValueError, match="finite and not negative"):
        crowd_of().estimate(np.r_[bad, SERVING[1:]], OTHER)


def test_the_seed_alone_decides_the_result():
    first, again, other = (
        crowd_of(seed=seed, threads=threads, **exactly(300)).estimate(SERVING, OTHER)
        for seed, threads in ((5, 1), (5, 4), (6, 1))
    )

    assert first.mean_v_per_m == again.mean_v_per_m != other.mean_v_per_m
    assert np.array_equal(first.single_walkers.values_v_per_m, again.single_walkers.values_v_per_m)
    assert np.array_equal(first.sample_walks_m, again.sample_walks_m)
    assert first.sample_walks_m.shape == (5, 25, 2)


def test_a_replay_that_differs_from_its_run_is_refused(monkeypatch):
    recipe = crowd_of(**exactly(20)).estimate(SERVING, OTHER).recipe
    monkeypatch.setattr(
        "quietcell_analytics.pedestrians.walks._midpoints", lambda n: np.ones(n) / 2
    )

    with pytest.raises(QuietcellError, match="does not repeat"):
        list(replay(recipe))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.lists(
        st.lists(st.floats(1e-6, 1e3) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=6),
        min_size=2,
        max_size=6,
    )
)
def test_a_tally_of_batches_has_numpys_quantiles(runs):
    with connect() as connection:
        tally = Tally(connection)
        for run, values in enumerate(runs):
            walkers = {"run": [run] * len(values), "walker": range(len(values))}
            tally.add(pa.table(walkers | {"e_v_per_m": values}))
        found = tally.distributions()

    for kind, values in (
        ("run_means", [np.mean(run) for run in runs]),
        ("single_walkers", np.concatenate(runs)),
    ):
        expected = np.quantile(values, PROBABILITIES)
        assert found[kind].values_v_per_m == pytest.approx(expected, rel=2.4e-4, abs=1e-9)
