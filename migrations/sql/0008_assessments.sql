-- An assessment keeps its own copy of the rule, the patterns and the buildings that it draws, so it
-- outlasts its files and its city.
CREATE TABLE quietcell.assessment (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL,
    rule text NOT NULL,
    method text NOT NULL CHECK (method IN ('sheet', 'traced')),
    complies boolean NOT NULL,
    limit_v_per_m double precision NOT NULL,
    max_limit_ratio double precision NOT NULL,
    antennas integer NOT NULL,
    places integer NOT NULL,
    perimeter_m double precision,
    objection_distance_m double precision,
    created_at timestamptz NOT NULL,
    document jsonb NOT NULL,
    geom geometry(Point, 4326)
);

CREATE VIEW quietcell.assessments AS
SELECT
    id AS assessment_id, name, rule, method, complies, limit_v_per_m, max_limit_ratio, antennas,
    places, perimeter_m, objection_distance_m, created_at, geom
FROM quietcell.assessment;

COMMENT ON VIEW quietcell.assessments IS 'Installations that were held against a limit.';
COMMENT ON COLUMN quietcell.assessments.assessment_id IS 'Its number.';
COMMENT ON COLUMN quietcell.assessments.name IS 'The site''s name.';
COMMENT ON COLUMN quietcell.assessments.rule IS 'The rule''s name.';
COMMENT ON COLUMN quietcell.assessments.method IS 'sheet or traced.';
COMMENT ON COLUMN quietcell.assessments.complies IS 'Whether every place keeps its limits.';
COMMENT ON COLUMN quietcell.assessments.limit_v_per_m IS 'The rule''s value for these bands.';
COMMENT ON COLUMN quietcell.assessments.max_limit_ratio IS
    'The worst place''s share of its limit, in power density.';
COMMENT ON COLUMN quietcell.assessments.antennas IS 'How many, counting each band.';
COMMENT ON COLUMN quietcell.assessments.places IS 'How many are reported.';
COMMENT ON COLUMN quietcell.assessments.perimeter_m IS
    'Antennas this near are one installation. Null if the rule has no perimeter.';
COMMENT ON COLUMN quietcell.assessments.objection_distance_m IS
    'Residents this near may object. Null if the rule has no such distance.';
COMMENT ON COLUMN quietcell.assessments.created_at IS 'When it was made.';
COMMENT ON COLUMN quietcell.assessments.geom IS
    'The first antenna, in longitude and latitude. Null for local metres.';

CREATE VIEW quietcell.assessed_places AS
SELECT
    a.id * 1000000 + p.number AS fid,
    a.id AS assessment_id,
    p.name, p.kind, p.height_m, p.e_v_per_m, p.checked_e_v_per_m, p.sheet_e_v_per_m,
    p.limit_v_per_m, p.limit_ratio, p.complies, p.cause,
    ST_SetSRID(ST_Point(p.lon, p.lat), 4326)::geometry(Point, 4326) AS geom
FROM quietcell.assessment AS a,
    ROWS FROM (
        jsonb_to_recordset(a.document #> '{assessment,places}') AS (
            name text, kind text, height_m double precision, e_v_per_m double precision,
            checked_e_v_per_m double precision, sheet_e_v_per_m double precision,
            limit_v_per_m double precision, limit_ratio double precision, complies boolean,
            cause text, lon double precision, lat double precision
        )
    ) WITH ORDINALITY AS p (
        name, kind, height_m, e_v_per_m, checked_e_v_per_m, sheet_e_v_per_m, limit_v_per_m,
        limit_ratio, complies, cause, lon, lat, number
    );

COMMENT ON VIEW quietcell.assessed_places IS 'The places of each assessment.';
COMMENT ON COLUMN quietcell.assessed_places.fid IS 'A key for QGIS.';
COMMENT ON COLUMN quietcell.assessed_places.assessment_id IS 'As in assessments.';
COMMENT ON COLUMN quietcell.assessed_places.name IS 'From the list or the map.';
COMMENT ON COLUMN quietcell.assessed_places.kind IS
    'indoors, terrace, courtyard, grounds, roof or street.';
COMMENT ON COLUMN quietcell.assessed_places.height_m IS 'Above the ground.';
COMMENT ON COLUMN quietcell.assessed_places.e_v_per_m IS
    'By the assessment''s method. With a building type, the median indoors.';
COMMENT ON COLUMN quietcell.assessed_places.checked_e_v_per_m IS
    'The field that is held against the limit. A building type does not lower it.';
COMMENT ON COLUMN quietcell.assessed_places.sheet_e_v_per_m IS 'The same by the sheet''s formula.';
COMMENT ON COLUMN quietcell.assessed_places.limit_v_per_m IS 'At this place, for its mix of bands.';
COMMENT ON COLUMN quietcell.assessed_places.limit_ratio IS 'The share of it, in power density.';
COMMENT ON COLUMN quietcell.assessed_places.complies IS 'Whether that share is at most 1.';
COMMENT ON COLUMN quietcell.assessed_places.cause IS 'The antenna with the greatest part in it.';
COMMENT ON COLUMN quietcell.assessed_places.geom IS
    'In longitude and latitude. Null for local metres.';
