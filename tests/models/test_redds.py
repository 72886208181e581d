import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.special import expit, logit

from salmo.assets.models import MODELS, NotEnoughData, UnusableData, fit
from salmo.assets.models.redds.abundance import Observation, sample_spawners
from salmo.assets.models.redds.settings import ReddPriors
from salmo.assets.models.redds.surveys import read_surveys, stan_data
from salmo.examples.simulations.redds import simulate_redds
from salmo.stan import engines
from salmo.stan.jobs import Effort, Job
from support.posteriors import (
    assert_near_published,
    assert_recovered,
    assert_same_log_density,
    coverage,
    example_tables,
    inputs_for,
)

MODEL = MODELS["redds"]


@pytest.fixture(scope="module")
def foyle(demo):
    return demo.estimates("redds", "Foyle")


def test_table_3_4(foyle):
    assert_near_published(foyle.draws("mean_surveyed_fraction", unit=None), 0.214, 0.038, 0.5)
    published = {"Faughan": (0.615, 0.095), "Finn": (0.333, 0.076), "Roe": (0.478, 0.089)}
    for unit, (mean, sd) in published.items():
        assert_near_published(foyle.draws("redds_per_spawner", unit=unit), mean, sd, within=0.5)


def test_intervals_widen_as_information_is_lost(foyle):
    def spread(unit, year):
        return np.log(foyle.draws("spawners", unit=unit, year=year)).std()

    assert set(foyle.draws("spawners", unit="Faughan", year=2002)) == {4288 - 597}
    assert spread("Faughan", 1996) < spread("Faughan", 1997)  # no survey in 1997
    assert spread("Faughan", 1996) < spread("Mourne", 1996)  # no full counter


def test_totals_and_relative_series_are_made_draw_by_draw(foyle):
    keys, draws = foyle.select("spawners", year=1980)
    whole = keys["unit"].is_null().to_numpy()
    np.testing.assert_allclose(draws[:, whole].ravel(), draws[:, ~whole].sum(axis=1))
    relative = foyle.select("relative_spawners", unit="Roe")[1]
    assert relative.shape[1] == 50
    np.testing.assert_allclose(relative.mean(axis=1), 1)


@pytest.mark.parametrize("units", [1, 4])
def test_simulated_truth_is_recovered(units):
    simulation = simulate_redds(seed=1, units=units)
    result = fit(MODEL, simulation.tables)
    assert result.status == "converged"
    assert_recovered(result.estimates, simulation.truth, set(simulation.truth) - {"spawners"})
    keys, draws = result.estimates.select("spawners")
    uncounted_years = (keys["unit"].is_not_null() & (keys["year"] < 2016)).to_numpy()
    assert coverage(draws[:, uncounted_years], simulation.truth["spawners"][:16]) >= 0.75


def test_with_no_counter_only_relative_spawners_are_published():
    result = fit(MODEL, simulate_redds(seed=1, units=1, counted_years=0).tables)
    assert result.status == "converged"
    assert result.estimates.has("relative_spawners")
    assert not result.estimates.has("spawners")


def test_log_density():
    inputs = inputs_for(MODEL, example_tables("foyle"))
    data = stan_data(read_surveys(inputs), inputs.settings)
    assert (data["n_counts"], data["n_recorded"]) == (18, 14)  # Table 3.1

    def random_point(rng):
        return {
            "log_redds_per_spawner": rng.normal(-0.7, 0.3, 3),
            "ratio_cv": rng.lognormal(-1, 0.3),
            "mean_logit_fraction": rng.normal(-1, 0.3),
            "fraction_sd": rng.lognormal(0, 0.3),
            "fraction_z": rng.normal(size=4),
        }

    def reference(p):
        means = np.exp(p["log_redds_per_spawner"])
        precision = (p["ratio_cv"] * stats.gmean(means)) ** -2
        logits = stats.norm(p["mean_logit_fraction"], p["fraction_sd"])
        fraction = np.exp(data["log_fraction"])
        fraction[data["unknown_count"] - 1] = expit(logits.ppf(stats.norm.cdf(p["fraction_z"])))
        mean = means[data["unit"] - 1]
        shape, rate = mean**2 * precision, mean * precision  # equations 3.5 and 3.6
        chance = rate / (rate + data["spawners"] * fraction)
        return (
            stats.nbinom.logpmf(data["redds"], shape, chance).sum()
            + logits.logpdf(data["recorded_logit"]).sum()
            + stats.norm.logpdf(p["fraction_z"]).sum()
            + stats.norm.logpdf(np.log(means), np.log(0.5), 2).sum()
            + stats.norm.logpdf(np.log(p["ratio_cv"]), np.log(0.4), 1)
            + stats.logistic.logpdf(p["mean_logit_fraction"])
            + stats.lognorm.logpdf(p["fraction_sd"], 1, scale=0.7)
            + np.log(p["fraction_sd"] - 0.05)
        )

    assert_same_log_density("redds", data, random_point, reference)


SECOND_STAGE = """
data { array[6] int redds; vector[3] recorded; vector[2] known; }
parameters { real level; real<lower=0> spread; vector[6] z; vector[3] logit_fraction; }
transformed parameters { vector[6] log_spawners = level + spread * z; }
model {
  level ~ normal(log(1000), 4);
  spread ~ lognormal(log(0.6), 0.7);
  z ~ std_normal();
  known ~ lognormal(level, spread);
  logit_fraction ~ normal(logit(0.3), 0.8);
  vector[6] fraction = append_row(recorded, inv_logit(logit_fraction));
  redds ~ neg_binomial_2(0.5 * exp(log_spawners) .* fraction, 5);
}"""


def test_the_second_stage_agrees_with_stan_when_the_first_is_fixed():
    redds, recorded, known = [12, 0, 40, 9, 75, 3], [0.3, 0.1, 0.5], [90.0, 160.0]
    data = {"redds": redds, "recorded": recorded, "known": known}
    job = Job(SECOND_STAGE, data, Effort(draws=5000, adapt_delta=0.99), 1)
    stan = engines.run("embedded", job, 120).variables

    same, gap = np.ones(8000), [np.nan]
    spawners, _, sd = sample_spawners(
        np.random.default_rng(1),
        np.array(redds + gap * 2),
        np.array(recorded + gap * 5),
        np.array(gap * 6 + known),
        Observation(np.log(0.5) * same, 5 * same, logit(0.3) * same, 0.8 * same),
        ReddPriors(),
        start_sd=np.resize([0.1, 2], 8000),
        sweeps=80,
    )
    assert stats.ks_2samp(sd, stan["spread"].ravel()).statistic < 0.035
    for year in range(6):
        theirs = stan["log_spawners"][:, :, year].ravel()
        assert stats.ks_2samp(np.log(spawners[:, year]), theirs).statistic < 0.035


def changed(tables, dataset, **columns):
    return tables | {dataset: tables[dataset].with_columns(**columns)}


def test_an_unknown_rod_catch_is_not_zero():
    tables = simulate_redds(seed=1).tables
    tables = changed(tables, "catches", catch=pl.when(pl.col("year") != 2020).then("catch"))
    surveys = read_surveys(inputs_for(MODEL, tables))
    assert np.isnan(surveys.spawners[20]).all()
    assert any("unit 1 2020" in warning for warning in surveys.warnings)


def test_a_catch_above_the_count_is_refused_by_name():
    tables = changed(simulate_redds(seed=1).tables, "catches", catch=pl.lit(10**6))
    with pytest.raises(UnusableData, match="unit 1 2016"):
        fit(MODEL, tables)


def test_too_little_data_is_a_sentence():
    with pytest.raises(NotEnoughData, match="at least 3 years; there are 2"):
        fit(MODEL, simulate_redds(seed=1, years=2).tables)
    with pytest.raises(NotEnoughData, match="one above another"):
        fit(MODEL, example_tables("allier"))
