-- Format 1. A released migration is never edited: add the next number instead.
-- The dataset tables (data.* and store.rows_*) follow the contracts; see layout.py.
CREATE SCHEMA store;
CREATE SCHEMA data;
CREATE SCHEMA quality;
CREATE SCHEMA results;

CREATE TABLE store.format (version INTEGER, layout VARCHAR);

-- Files

CREATE TABLE quality.files (
    arrival_id BIGINT,
    file VARCHAR,
    status VARCHAR,
    datasets VARCHAR,
    row_count BIGINT,
    errors INTEGER,
    warnings INTEGER,
    arrived_at TIMESTAMPTZ,
    ended_at TIMESTAMPTZ,
    sha256 VARCHAR,
    reading_hash VARCHAR,
    context_hash VARCHAR
);

CREATE TABLE quality.problems (
    arrival_id BIGINT,
    file VARCHAR,
    sheet VARCHAR,
    line BIGINT,
    column_name VARCHAR,
    severity VARCHAR,
    message VARCHAR
);

CREATE TABLE quality.revisions (
    revised_at TIMESTAMPTZ,
    dataset VARCHAR,
    catchment VARCHAR,
    row_key VARCHAR,
    column_name VARCHAR,
    old_value VARCHAR,
    new_value VARCHAR,
    old_file VARCHAR,
    new_file VARCHAR
);

-- What each accepted arrival holds for each dataset and catchment, and a hash of those rows.
-- Precedence is the arrival since which those same rows have been in force without a break.
CREATE TABLE store.supplies (
    arrival_id BIGINT, dataset VARCHAR, catchment VARCHAR, digest VARCHAR, precedence BIGINT
);

-- A hash of each catchment's current rows in each dataset.
CREATE TABLE store.versions (dataset VARCHAR, catchment VARCHAR, digest VARCHAR, row_count BIGINT);

-- The spelling in use for each name.
CREATE TABLE store.names (kind VARCHAR, catchment VARCHAR, folded VARCHAR, spelling VARCHAR);

-- Fits

CREATE TABLE results.fits (
    fit_id VARCHAR,
    model VARCHAR,
    catchment VARCHAR,
    status VARCHAR,
    message VARCHAR,
    simulated BOOLEAN,
    attempt INTEGER,
    engine VARCHAR,
    seed BIGINT,
    chains INTEGER,
    draws_per_chain INTEGER,
    seconds DOUBLE,
    max_rhat DOUBLE,
    min_ess_bulk DOUBLE,
    min_ess_tail DOUBLE,
    divergences INTEGER,
    finished_at TIMESTAMPTZ,
    data_as_of TIMESTAMPTZ,
    settings VARCHAR,
    effort VARCHAR,
    upstream_fits VARCHAR[],
    input_hash VARCHAR,
    program_hash VARCHAR,
    fingerprint VARCHAR,
    recipe VARCHAR
);

CREATE TABLE store.summaries (
    fit_id VARCHAR,
    catchment VARCHAR,
    variable VARCHAR,
    unit VARCHAR,
    year BIGINT,
    label VARCHAR,
    mean DOUBLE,
    sd DOUBLE,
    q2_5 DOUBLE,
    q10 DOUBLE,
    q25 DOUBLE,
    q50 DOUBLE,
    q75 DOUBLE,
    q90 DOUBLE,
    q97_5 DOUBLE,
    rhat DOUBLE,
    ess_bulk DOUBLE,
    ess_tail DOUBLE
);

-- One row for each quantity, its draws in a list, one chain after another.
CREATE TABLE store.draws (
    fit_id VARCHAR,
    position BIGINT,
    catchment VARCHAR,
    variable VARCHAR,
    unit VARCHAR,
    year BIGINT,
    label VARCHAR,
    draws DOUBLE[]
);

CREATE TABLE store.statistics (
    fit_id VARCHAR,
    catchment VARCHAR,
    variable VARCHAR,
    unit VARCHAR,
    year BIGINT,
    label VARCHAR,
    x DOUBLE,
    value DOUBLE
);

CREATE TABLE store.warnings (fit_id VARCHAR, message VARCHAR);

-- Each time that a fit became the current one. The highest sequence number stands.
CREATE TABLE store.adoptions (
    sequence BIGINT,
    model VARCHAR,
    catchment VARCHAR,
    fit_id VARCHAR,
    adopted_at TIMESTAMPTZ
);

-- What today's data and settings call for. A current fit with another fingerprint is stale.
CREATE TABLE store.targets (
    model VARCHAR,
    catchment VARCHAR,
    state VARCHAR,
    reason VARCHAR,
    fingerprint VARCHAR
);

CREATE TABLE results.variables (
    model VARCHAR,
    variable VARCHAR,
    kind VARCHAR,
    meaning VARCHAR,
    measured_in VARCHAR
);

-- DuckLake keeps no comments on the columns of views, so they are listed here with the rest.
CREATE TABLE results.dictionary (
    schema_name VARCHAR,
    table_name VARCHAR,
    column_name VARCHAR,
    meaning VARCHAR
);
