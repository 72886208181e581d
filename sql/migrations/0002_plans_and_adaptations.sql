-- Enough of the plan to use it again without reading the data. `stamp` says what it was made from.
ALTER TABLE store.targets ADD COLUMN has_data BOOLEAN;
ALTER TABLE store.targets ADD COLUMN needs VARCHAR;
ALTER TABLE store.targets ADD COLUMN position BIGINT;
ALTER TABLE store.targets ADD COLUMN stamp VARCHAR;

-- What each sampler run of a fit learnt in warm-up, for a later fit to start from.
CREATE TABLE store.adaptations (
    fit_id VARCHAR,
    run BIGINT,
    step_size DOUBLE,
    parameters VARCHAR[],
    variances DOUBLE[]
);
