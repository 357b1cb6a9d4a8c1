-- Jobs that nobody works on: their worker is gone or silent, or it is idle and so has lost track of
-- them. Just after a restart of the server every worker looks silent, so they get time to report.
SELECT job.id, job.task_name, job.args, job.attempts
FROM quietcell_jobs.procrastinate_jobs AS job
LEFT JOIN quietcell_jobs.procrastinate_workers AS worker ON worker.id = job.worker_id
CROSS JOIN (SELECT now() - make_interval(secs => :takeover_s)) AS since (time)
WHERE job.status = 'doing' AND (
    worker.id IS NULL
    OR greatest(worker.last_heartbeat, pg_postmaster_start_time()) < since.time
    OR worker.id = CAST(:idle_worker_id AS bigint) AND NOT EXISTS (
        SELECT FROM quietcell_jobs.procrastinate_events WHERE job_id = job.id AND at > since.time
    )
)
FOR UPDATE OF job SKIP LOCKED
