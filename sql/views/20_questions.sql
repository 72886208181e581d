CREATE OR REPLACE VIEW results.spawners AS
SELECT catchment, unit, year, mean, sd, q2_5, q10, q50, q90, q97_5, model, fit_id, status, stale
FROM results.posterior
WHERE variable = 'spawners';
COMMENT ON VIEW results.spawners IS 'Spawners by unit and year, from each model that has them.';

CREATE OR REPLACE VIEW results.model_checks AS
SELECT
    catchment, unit, label AS observations, value AS p_value,
    value NOT BETWEEN 0.05 AND 0.95 AS suspect,
    model, fit_id, status, stale
FROM results.statistics
WHERE variable = 'predictive_p_value';
COMMENT ON VIEW results.model_checks IS 'Posterior predictive chi-square p-values.';
