"""The job queue, its workers and the schedules, all in the one database."""
