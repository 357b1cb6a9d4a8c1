-- The jobs at work, then those that wait, in the order in which they will be taken.
SELECT
    job.task_name AS kind,
    coalesce(run.scenario, schedule.scenario) AS scenario,
    run.id AS run_id,
    CASE job.status WHEN 'doing' THEN 'running' ELSE 'queued' END AS status,
    job.attempts AS failures,
    own.stage, own.progress
FROM quietcell_jobs.procrastinate_jobs AS job
LEFT JOIN quietcell.exposure_request AS request ON request.id = (job.args ->> 'request_id')::bigint
LEFT JOIN quietcell.trace_share AS share ON share.id = (job.args ->> 'share_id')::bigint
LEFT JOIN quietcell.run
    ON run.id = coalesce((job.args ->> 'run_id')::bigint, request.run_id, share.run_id)
LEFT JOIN quietcell.run AS own ON own.id = run.id AND job.task_name = 'run'
LEFT JOIN quietcell.schedule_tick AS tick ON tick.id = (job.args ->> 'tick_id')::bigint
LEFT JOIN quietcell.schedule ON schedule.id = tick.schedule_id
WHERE job.status IN ('todo', 'doing')
ORDER BY job.status DESC, job.priority DESC, job.id
