-- A worker that is frozen or cut off may be in the middle of a transaction. Its locks would hold up
-- whoever takes its job over.
SELECT pg_terminate_backend(session.pid)
FROM quietcell_jobs.procrastinate_workers AS worker
JOIN pg_stat_activity AS session ON session.application_name = :prefix || worker.id
WHERE greatest(worker.last_heartbeat, pg_postmaster_start_time())
        < now() - make_interval(secs => :takeover_s)
    AND session.datname = current_database()
    AND session.usename = current_user
    AND session.pid <> pg_backend_pid()
