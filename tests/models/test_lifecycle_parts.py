import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from scipy.special import expit, logit

from salmo.assets.models import MODELS, NotEnoughData, UnusableData, fit
from salmo.assets.models.lifecycle.management import look_ahead, maximum_yield
from salmo.assets.models.lifecycle.observations import Fry, read_adults, read_fry
from salmo.assets.models.lifecycle.program import inits, stan_data
from salmo.examples.simulations.lifecycle import simulate_lifecycle
from support.posteriors import (
    Transforms,
    assert_same_log_density,
    example_tables,
    inputs_for,
    log_prior,
)

MODEL = MODELS["lifecycle"]


@pytest.mark.parametrize("survival", [0.0005, 0.003, 0.05])
def test_reference_points_against_a_numerical_maximum_of_yield(survival):
    slope, capacity = 900.0, 4e5

    def returns(spawners):
        return survival * slope * spawners / (1 + slope * spawners / capacity)

    best = optimize.minimize_scalar(lambda s: s - returns(s), bounds=(0, 1e5)).x
    rate, spawners = maximum_yield(np.array(slope), capacity, survival)
    assert spawners == pytest.approx(best, abs=0.01)
    assert rate == pytest.approx(max(1 - best / returns(best), 0), abs=1e-5)


def test_yearly_limits_and_the_forecast_follow_the_thesis():
    rng = np.random.default_rng(1)
    effect, fry = rng.normal(-4, 0.4, 12), rng.uniform(1, 2, 17)
    one = {
        "spawners": np.ones((12, 1)),
        "pre_fishery": np.ones((12, 1)),
        "fry_density": fry[:, None],
        "year_effect": effect,
        "unit_effect": [0.2],
        "return_share": [0.3, 0.7],
        "habitat": [1e5],
        "log_ceiling": [np.log(2)],
        "max_fry_per_spawner": 900.0,
        "survival_step_sd": 0.0,
        "return_sd": 0.0,
    }
    outlook = look_ahead({name: np.array([value]) for name, value in one.items()}, (3, 4), 2, rng)
    survival = np.exp(effect + 0.2)

    def cohort(spawned):  # equations 4.26 and 4.27
        rate = 1 - (900 * (0.3 * survival[spawned + 4] + 0.7 * survival[spawned + 5])) ** -0.5
        spawners = 2 * rate / (900 * (1 - rate))
        return rate, spawners / (1 / 900 + spawners / 2) * survival[8] * 1e5

    (rate4, fish4), (rate5, fish5) = cohort(8 - 4), cohort(8 - 5)
    assert outlook.msy_returns[0, 8, 0] == pytest.approx(0.3 * fish4 + 0.7 * fish5)
    assert outlook.msy_catch[0, 8, 0] == pytest.approx(0.3 * rate4 * fish4 + 0.7 * rate5 * fish5)
    # Fry are held from four years before the first, so those of year 10 are at position 14.
    expected = (0.3 * fry[14] + 0.7 * fry[13]) * 1e5 * survival[-1]
    assert outlook.pre_fishery[0, 13, 0] == pytest.approx(expected)


def test_log_density_against_the_model_run_forwards():
    """The thesis's own direction, with every Jacobian found by finite differences."""
    tables = simulate_lifecycle(seed=1, units=3, years=14, lags=(3, 4)).tables
    inputs = inputs_for(MODEL, tables)
    adults, priors = read_adults(inputs), inputs.settings.priors
    fry = read_fry(inputs, adults, None)
    fry = Fry(fry.year, fry.unit, fry.log_density, fry.variance, shared_variance=0.04)
    data = stan_data(adults, fry, inputs.settings)
    stan = Transforms("lifecycle", data)
    uncounted = np.isnan(adults.full_count)
    rows = tables["catches"].select("fishery", "unit", "year", "catch").rows()
    catch = {(fishery, unit, year - 1990): fish for fishery, unit, year, fish in rows}

    def surplus(values):
        """The spare coordinate of each of the two years that have no count."""
        z = np.zeros(42)
        z[data["free_cell"] - 1] = values["free_z"]
        return z.reshape(3, 14).sum(axis=0)[:2]

    def reference(p):
        t = stan.at(p)
        neighbours = np.log1p([catch["sea", None, 6], catch["sea", None, 8]])
        lost = np.exp(neighbours.mean() + np.hypot(np.ptp(neighbours) / 2, 1) * p["catch_z"][0])

        def to_counters(fish, year):
            sea = catch["sea", None, year] or lost
            fish = fish * (1 - 0.85 * p["mixed_share"] * sea / fish.sum())
            fish[1:] *= 1 - catch["estuary", None, year] / fish[1:].sum()
            fish[0] -= catch["trap", None, year]
            return fish

        total, counted, spawners = 0, np.zeros((14, 3)), np.zeros((14, 3))
        for year, fish in enumerate(t["pre_fishery"]):
            counted[year] = to_counters(fish, year)
            slopes = [
                (to_counters(fish + d, year) - to_counters(fish - d, year)) / 0.02
                for d in np.eye(3) / 100
            ]
            total -= np.linalg.slogdet(slopes)[1]
            pooled = catch.get(("rod", None, year), 0) * counted[year] / counted[year].sum()
            by_unit = [catch.get(("rod", unit, year), 0) for unit in adults.units]
            spawners[year] = counted[year] - pooled - by_unit
        np.testing.assert_allclose(counted[~uncounted], adults.full_count[~uncounted])
        total += stats.norm.logpdf(surplus(p), 0, np.sqrt(3)).sum()
        total += stan.log_jacobian(
            p,
            ["year_level", "free_z", "partial_z", "year_z", "unit_contrast"],
            lambda v: np.hstack(
                [v["adults"][uncounted], v["year_effect"], v["unit_effect"][:2], surplus(v)]
            ),
        )

        habitat = adults.good_habitat + adults.poor_habitat / p["good_to_poor_ratio"]
        ceiling, slope = np.exp(p["log_ceiling"]), 1843 * p["fry_per_spawner_share"]
        per_m2 = (
            np.vstack([np.exp(data["rough_log_spawners"] + p["initial_z"]), spawners]) / habitat
        )
        density = per_m2 / (1 / slope + per_m2 / ceiling) * np.exp(p["fry_sd"] * p["fry_z"])
        cohorts = p["return_share"][0] * density[1:15] + p["return_share"][1] * density[:14]
        median = cohorts * habitat * np.exp(t["year_effect"][:, None] + t["unit_effect"])
        total += stats.lognorm.logpdf(t["pre_fishery"], p["return_sd"], scale=median).sum()
        total += stats.norm.logpdf(np.diff(t["year_effect"]), 0, p["survival_step_sd"]).sum()
        total += stats.norm.logpdf(t["year_effect"][0], np.log(0.01), 3)
        centred = p["unit_survival_sd"] ** 2 * (np.eye(2) - 1 / 3)
        total += stats.multivariate_normal.logpdf(t["unit_effect"][:2], cov=centred)
        exchangeable = p["ceiling_sd"] ** 2 * np.eye(3) + 2.5**2
        total += stats.multivariate_normal.logpdf(p["log_ceiling"], cov=exchangeable)

        errors = fry.log_density - np.log(density[fry.year - 1986, fry.unit])
        total += stats.multivariate_normal.logpdf(errors, cov=np.diag(fry.variance) + 0.04)
        seen = p["counter_efficiency"] * counted
        total += np.nansum(stats.lognorm.logpdf(adults.partial_count, p["counter_sd"], scale=seen))
        logits = stats.norm(p["mean_logit_fraction"][0], p["fraction_sd"])
        total += np.nansum(logits.logpdf(logit(adults.fraction)))
        fraction = adults.fraction.copy()
        fraction.T[(np.isnan(fraction) & np.isfinite(adults.redds)).T] = expit(
            logits.mean() + logits.std() * p["fraction_z"]
        )
        shape, mean = p["ratio_cv"] ** -2, spawners * fraction * p["redds_per_spawner"]
        total += np.nansum(stats.nbinom.logpmf(adults.redds, shape, shape / (shape + mean)))

        for name in ("initial_z", "fry_z", "catch_z", "fraction_z"):
            total += stats.norm.logpdf(p[name]).sum()
        total += stats.logistic.logpdf(p["mean_logit_fraction"]).sum()
        total += 2 * np.log(p["return_share"]).sum()  # Dirichlet(2, 2) and its Jacobian
        return total + log_prior(priors, p) + np.log(1 - 0.05 / p["fraction_sd"])

    assert_same_log_density("lifecycle", data, lambda r: inits(data, r), reference, grid_error=1e-3)


@pytest.fixture
def foyle():
    return example_tables("foyle")


def test_overlapping_fisheries_are_refused_by_name(foyle):
    moved = (pl.col("fishery") == "ff_rosses") & (pl.col("unit") == "Finn")
    unit = pl.when(moved).then(pl.lit("Roe")).otherwise("unit")
    foyle["fisheries"] = foyle["fisheries"].with_columns(unit=unit)
    with pytest.raises(UnusableData, match="draft_foyle and ff_rosses share Foyle, Mourne"):
        fit(MODEL, foyle)


def test_an_undeclared_fishery_is_refused_by_name(foyle):
    foyle["fisheries"] = foyle["fisheries"].filter(pl.col("fishery") != "drift_sea")
    with pytest.raises(UnusableData, match="drift_sea has catches but is not in the fisheries"):
        fit(MODEL, foyle)


def test_missing_catch_rows_are_unknown_unless_the_fishery_has_closed(foyle):
    fishery, year = pl.col("fishery"), pl.col("year")
    gap = (fishery == "rod") & (pl.col("unit") == "Roe") & (year == 2003)
    closed = (fishery == "fixed_engines") & (year > 1990)
    foyle["catches"] = foyle["catches"].filter(~(gap | closed).fill_null(False), year < 2008)
    inputs = inputs_for(MODEL, foyle)
    catches = read_adults(inputs).catches
    unknown = {(catch.fishery, catch.unit, 1959 + catch.year) for catch in catches.unknown}
    assert {("rod", "Roe", 2003), ("draft_foyle", None, 2008)} <= unknown
    assert ("fixed_engines", None, 1991) not in unknown
    assert any("fixed_engines" in warning and "closed" in warning for warning in catches.warnings)


def test_without_a_full_count_there_is_no_fit(foyle):
    foyle["adult_counts"] = foyle["adult_counts"].filter(coverage="partial")
    with pytest.raises(NotEnoughData, match="full adult count"):
        fit(MODEL, foyle)


def test_one_unit_with_a_counter_and_nothing_else_runs():
    tables = simulate_lifecycle(seed=1, units=1, years=12, lags=(3, 4)).tables
    del tables["redd_counts"]
    rod = (pl.col("fishery") == "rod") & (pl.col("year") == 1995)
    tables["catches"] = tables["catches"].with_columns(catch=pl.when(~rod).then("catch"))
    result = fit(MODEL, tables)
    assert result.status == "converged"
    count = tables["adult_counts"].filter(year=1995)["count"][0]
    spawners = result.estimates.draws("spawners", unit=None, year=1995)
    assert 0 < spawners.min() < spawners.max() < count
