-- Folds `steps` into the time that each walker spends in each cell. `occupant_steps` counts a step
-- once for every walker of the same run who is in that cell just then, the walker included.
WITH meetings AS (
    SELECT run, step, cell, count(*) AS occupants
    FROM steps
    GROUP BY run, step, cell
    HAVING count(*) > 1
)
SELECT
    walker,
    cell,
    count(*)::INTEGER AS steps,
    sum(coalesce(occupants, 1))::INTEGER AS occupant_steps
FROM steps
LEFT JOIN meetings USING (run, step, cell)
GROUP BY walker, cell;
