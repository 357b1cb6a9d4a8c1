-- All that rests on the scenarios and the revisions of :city. Foreign keys take the rest.
WITH jobs AS (
    DELETE FROM quietcell_jobs.procrastinate_jobs WHERE id = ANY(:job_ids) AND status = 'todo'
), schedules AS (
    DELETE FROM quietcell.schedule
    WHERE scenario IN (SELECT name FROM quietcell.scenario WHERE city = :city)
    RETURNING id
), ticks AS (
    DELETE FROM quietcell.schedule_tick
    WHERE run_id IS NULL AND schedule_id IN (SELECT id FROM schedules)
), fields AS (
    DELETE FROM quietcell.field_map WHERE id = ANY(:map_ids)
), corrections AS (
    DELETE FROM quietcell.height_correction WHERE city = :city
), grids AS (
    DELETE FROM quietcell.ambient_grid WHERE city = :city
), tiles AS (
    DELETE FROM quietcell.ambient_tile WHERE city = :city
)
DELETE FROM quietcell.run
WHERE revision_id IN (SELECT id FROM quietcell.city_revision WHERE city = :city)
