CREATE TABLE runs (run INTEGER, users INTEGER, e_v_per_m DOUBLE);

-- Single walkers are too many to keep, so they are counted in bins 0.002 dB wide.
CREATE TABLE walker_bins (bin INTEGER, samples BIGINT, low DOUBLE, high DOUBLE);
