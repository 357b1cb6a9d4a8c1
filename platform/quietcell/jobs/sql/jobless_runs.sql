-- A run and its job are made in one transaction. But a job that can never record how it ended is
-- dropped at last, and an administrator may have emptied the queue.
SELECT id FROM quietcell.run
WHERE queued AND status IN ('queued', 'running')
    AND heartbeat_at < now() - make_interval(secs => :takeover_s)
    AND id NOT IN (
        SELECT (args ->> 'run_id')::bigint FROM quietcell_jobs.procrastinate_jobs
        WHERE task_name = 'run'
    )
FOR NO KEY UPDATE SKIP LOCKED
