-- The quantiles of both distributions at `probabilities`, linear between ranks. Each run is a bin
-- of its own, so run means are exact; within a bin of walkers, values are taken as evenly spread.
WITH bins AS (
    SELECT 'run_means' AS kind, 1 AS samples, e_v_per_m AS low, e_v_per_m AS high FROM runs
    UNION ALL
    SELECT 'single_walkers', samples, low, high FROM walker_bins
),
ranked AS (
    SELECT
        *,
        (sum(samples) OVER rising - samples)::DOUBLE AS first_rank,
        lead(low, 1, high) OVER rising AS next_low
    FROM bins
    WINDOW rising AS (PARTITION BY kind ORDER BY low ROWS UNBOUNDED PRECEDING)
),
wanted AS (
    SELECT kind, probability * (total - 1)::DOUBLE AS rank
    FROM (SELECT kind, sum(samples) AS total FROM bins GROUP BY kind), probabilities
)
SELECT
    wanted.kind,
    list(
        CASE
            WHEN rank < first_rank + samples - 1
                THEN low + (high - low) * (rank - first_rank) / (samples - 1)
            ELSE high + (next_low - high) * (rank - first_rank - samples + 1)
        END
        ORDER BY rank
    )
FROM wanted
ASOF JOIN ranked ON wanted.kind = ranked.kind AND rank >= first_rank
GROUP BY wanted.kind;
