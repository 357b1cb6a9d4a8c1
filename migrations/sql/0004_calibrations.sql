-- A run keeps its own copy of the model, so replacing a calibration changes no past result.
CREATE TABLE quietcell.calibration (
    name text PRIMARY KEY CHECK (name <> ''),
    model jsonb NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    geom geometry(Point, 4326) NOT NULL
);

CREATE VIEW quietcell.calibrations AS
SELECT
    name,
    (model ->> 'frequency_mhz')::double precision AS frequency_mhz,
    (model ->> 'bins')::integer AS bins,
    (model ->> 'rmse_db')::double precision AS rmse_db,
    created_at,
    geom
FROM quietcell.calibration;

COMMENT ON VIEW quietcell.calibrations IS 'Calibrations from drive tests, for scenarios to name.';
COMMENT ON COLUMN quietcell.calibrations.name IS 'The name that it was saved under.';
COMMENT ON COLUMN quietcell.calibrations.frequency_mhz IS 'Of the measured cell.';
COMMENT ON COLUMN quietcell.calibrations.bins IS 'How many measured bins it rests on.';
COMMENT ON COLUMN quietcell.calibrations.rmse_db IS 'Its error on held-out blocks.';
COMMENT ON COLUMN quietcell.calibrations.created_at IS 'When it was saved.';
COMMENT ON COLUMN quietcell.calibrations.geom IS 'The measured mast, in longitude and latitude.';
