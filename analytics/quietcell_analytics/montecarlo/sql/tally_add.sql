-- Adds a batch of whole runs from `samples`, which has a row for each walker.
-- Summing in a fixed order keeps the last bit the same from one time to the next.
INSERT INTO runs
SELECT run, count(*), list_avg(list(e_v_per_m ORDER BY walker))
FROM samples
GROUP BY run;

CREATE OR REPLACE TABLE walker_bins AS
SELECT bin, sum(samples)::BIGINT AS samples, min(low) AS low, max(high) AS high
FROM (
    FROM walker_bins
    UNION ALL
    SELECT floor(10000 * log10(greatest(e_v_per_m, 1e-12)))::INTEGER, 1, e_v_per_m, e_v_per_m
    FROM samples
)
GROUP BY bin;
