-- Roles belong to the whole server: another database may have made this one already, and a hosted
-- server may not let us. "quietcell.grant_reader" is there for an administrator to finish the job.
CREATE PROCEDURE quietcell.grant_reader() LANGUAGE plpgsql AS $$
BEGIN
    IF to_regrole('quietcell_reader') IS NULL THEN
        BEGIN
            CREATE ROLE quietcell_reader NOLOGIN;
        EXCEPTION WHEN duplicate_object OR unique_violation THEN
            NULL;
        END;
    END IF;
    GRANT USAGE ON SCHEMA quietcell TO quietcell_reader;
    GRANT SELECT ON ALL TABLES IN SCHEMA quietcell TO quietcell_reader;
    EXECUTE format(
        'ALTER DEFAULT PRIVILEGES FOR ROLE %s IN SCHEMA quietcell'
        ' GRANT SELECT ON TABLES TO quietcell_reader',
        (SELECT relowner::regrole FROM pg_class WHERE oid = 'quietcell.run'::regclass)
    );
END $$;
COMMENT ON PROCEDURE quietcell.grant_reader IS
    'Creates the role quietcell_reader, which can read all of this schema and change nothing.';

DO $$
BEGIN
    CALL quietcell.grant_reader();
EXCEPTION WHEN insufficient_privilege THEN
    RAISE WARNING 'no read-only role: have an administrator run CALL quietcell.grant_reader()';
END $$;
