-- The mean of the run means, and the half-width of its 95% confidence interval.
SELECT
    count(*) AS runs,
    sum(users) AS walkers,
    avg(e_v_per_m ORDER BY run) AS mean_v_per_m,
    1.959963984540054 * stddev_samp(e_v_per_m ORDER BY run) / sqrt(count(*)) AS half_width_v_per_m
FROM runs;
