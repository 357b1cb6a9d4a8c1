-- The lock makes each due time one worker's. A schedule whose last run has not ended waits for it,
-- so that runs which take longer than their interval do not pile up.
SELECT id, cron, timezone, next_at, now() AS now
FROM quietcell.schedule
WHERE NOT paused AND next_at <= now() AND NOT EXISTS (
    SELECT FROM quietcell.scheduled_runs
    WHERE schedule_id = schedule.id AND status IN ('queued', 'running')
)
FOR UPDATE SKIP LOCKED
