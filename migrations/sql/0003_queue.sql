-- Procrastinate's triggers name their tables without a schema, so these functions set the path.

CREATE FUNCTION quietcell_jobs.defer(task text, arguments jsonb) RETURNS bigint
LANGUAGE sql SET search_path = quietcell_jobs, pg_temp AS $$
    SELECT (procrastinate_defer_jobs_v1(ARRAY[
        ROW('quietcell', task, 0, NULL, NULL, arguments, NULL)::procrastinate_job_to_defer_v1
    ]))[1]
$$;

-- The next attempt is a new job, so a worker that was only slow cannot end it by ending its own. It
-- goes ahead of the jobs that have not begun.
CREATE FUNCTION quietcell_jobs.abandon(job_id bigint, again boolean) RETURNS void
LANGUAGE sql SET search_path = quietcell_jobs, pg_temp AS $$
    WITH old AS (DELETE FROM procrastinate_jobs WHERE id = job_id RETURNING *)
    INSERT INTO procrastinate_jobs (queue_name, task_name, args, priority, attempts)
    SELECT queue_name, task_name, args, priority + 1, attempts + 1 FROM old WHERE again
$$;

CREATE FUNCTION quietcell_jobs.withdraw(task text, arguments jsonb) RETURNS void
LANGUAGE sql SET search_path = quietcell_jobs, pg_temp AS $$
    DELETE FROM procrastinate_jobs WHERE task_name = task AND args = arguments AND status = 'todo'
$$;

-- Runs as its owner: the right to request cells needs no rights on the queue.
CREATE FUNCTION quietcell_jobs.defer_tile() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = quietcell_jobs, pg_temp AS $$
BEGIN
    PERFORM defer('tile', jsonb_build_object('request_id', NEW.id));
    RETURN NULL;
END $$;

CREATE TRIGGER defer_tile AFTER INSERT ON quietcell.exposure_request
FOR EACH ROW WHEN (NEW.status = 'queued') EXECUTE FUNCTION quietcell_jobs.defer_tile();

REVOKE EXECUTE ON FUNCTION quietcell_jobs.defer_tile FROM PUBLIC;
COMMENT ON SCHEMA quietcell_jobs IS 'The job queue, on Procrastinate. Not a public interface.';

-- A comparison has no row of its own that could say why it failed.
CREATE TABLE quietcell.comparison_failure (
    run_id bigint PRIMARY KEY REFERENCES quietcell.run ON DELETE CASCADE,
    error text NOT NULL
);
