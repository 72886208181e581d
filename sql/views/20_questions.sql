CREATE OR REPLACE VIEW results.spawners AS
SELECT catchment, unit, year, mean, sd, q2_5, q10, q50, q90, q97_5, model, fit_id, status, stale, simulated
FROM results.posterior
WHERE variable = 'spawners';
COMMENT ON VIEW results.spawners IS 'Spawners by unit and year, from each model that has them.';

CREATE OR REPLACE VIEW results.model_checks AS
SELECT
    catchment, unit, label AS observations, value AS p_value,
    value NOT BETWEEN 0.05 AND 0.95 AS suspect,
    model, fit_id, status, stale, simulated
FROM results.statistics
WHERE variable = 'predictive_p_value';
COMMENT ON VIEW results.model_checks IS 'Posterior predictive chi-square p-values.';

CREATE OR REPLACE VIEW results.catch_advice AS
SELECT
    catchment, year, unit, coalesce(label, if(unit IS NULL, 'catchment total', 'unit')) AS scope,
    x AS total_catch, value AS probability,
    model, fit_id, status, stale, simulated
FROM results.statistics
WHERE variable = 'probability_by_catch';
COMMENT ON VIEW results.catch_advice IS
    'The chance of meeting conservation limits in each forecast year, for a range of catches.';

CREATE OR REPLACE VIEW results.advised_catch AS
SELECT
    catchment, year, unit, coalesce(label, if(unit IS NULL, 'catchment total', 'unit')) AS scope,
    value AS advised_catch, x AS probability,
    model, fit_id, status, stale, simulated
FROM results.statistics
WHERE variable = 'advised_catch';
COMMENT ON VIEW results.advised_catch IS
    'The largest total catch that keeps the required chance of meeting conservation limits.';
