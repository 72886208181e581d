import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from salmo.assets.models import MODELS, fit
from salmo.assets.models.viability import observe
from salmo.assets.models.viability.program import inits
from salmo.assets.models.viability.sites import log_expected_count, log_fish_present
from salmo.examples.simulations.stocked_river import CALIBRATION, SETTINGS, simulate_stocked_river
from support import nested
from support.outside import shared
from support.posteriors import (
    Transforms,
    as_fit,
    assert_recovered,
    assert_same_log_density,
    coverage,
    example_tables,
    inputs_for,
    known_estimates,
    log_prior,
    read_tables,
)

MODEL = MODELS["viability"]


def test_the_published_return_rate_and_its_drop(demo):
    allier = demo.estimates("viability", "Allier")
    assert coverage(allier.draws("fry_return_rate", year=None), 0.00177, level=0.95) == 1
    assert coverage(allier.draws("return_rate_shift"), 3.7, level=0.95) == 1


def test_the_four_unit_set_can_be_fitted(demo):
    """A draft, for time. benchmarks/speed.py takes it through the gate."""
    tables = read_tables(shared("data/public/allier"))
    calibration = as_fit("calibration", "Allier", demo.estimates("calibration", "Allier"))
    result = fit(
        MODEL, tables, settings={"yearly_shift_chance": 0.5}, upstream=(calibration,), quick=True
    )
    assert result.status == "draft"
    assert result.estimates.draws("spawners", unit="Alagnon", year=2005).min() > 0


def test_a_site_of_unknown_stocking_is_used():
    sites = observe(inputs_for(MODEL, example_tables("allier"))).sites
    assert sites["stocked"].null_count() == 221


def test_a_branching_river_is_recovered():
    simulation = simulate_stocked_river(seed=1)
    calibration = as_fit("calibration", "Alder (simulated)", known_estimates(CALIBRATION))
    result = fit(MODEL, simulation.tables, settings=SETTINGS, upstream=(calibration,))
    assert result.status == "converged"
    estimates, truth = result.estimates, simulation.truth
    series = {"adult_returns", "spawners", "fry_return_rate"}
    assert_recovered(estimates, truth, set(truth) - series)
    assert (
        coverage(estimates.draws("fry_return_rate", year=None), truth["fry_return_rate"], 0.998)
        == 1
    )
    assert (
        coverage(estimates.select("adult_returns")[1][:, :12], truth["adult_returns"][:12]) >= 0.7
    )
    shift = estimates.statistics.filter(variable="shift_probability")
    assert shift.filter(shift["year"].is_between(2000, 2002))["value"].sum() > 0.5


@pytest.mark.parametrize("dispersion", [0, 1])
@pytest.mark.parametrize("count", [0, 1, 4, 60])
def test_a_timed_counts_reduced_likelihood_is_close_to_the_exact_one(count, dispersion):
    centres = np.log(count + 0.5) + np.linspace(-1.5, 1.5, 7)
    expected = np.exp(centres[:, None] + stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000)))
    exact = stats.nbinom(expected, 0.5) if dispersion else stats.poisson(expected)
    exact = np.log(exact.pmf(count).mean(axis=1))
    mean, variance = log_expected_count(np.array(count), dispersion)
    reading = stats.norm(centres, np.sqrt(1 + variance))
    reduced = reading.logpdf(mean) if count else reading.logcdf(mean)
    assert np.ptp(reduced - exact) < 0.3


def test_removal_passes_give_the_textbook_estimate_when_fish_are_many():
    one = np.ones((1, 1))
    mean, variance = log_fish_present(np.array([600, 240]), 0 * one, 2 * one, 0 * one)
    assert np.exp(mean) == pytest.approx(600**2 / (600 - 240), rel=0.01)
    seber_sd = 600 * 240 * np.sqrt(840) / (600 - 240) ** 2
    assert variance == pytest.approx((seber_sd / 1000) ** 2 + 1 / 1000, rel=0.15)


def test_log_density():
    inputs = inputs_for(MODEL, simulate_stocked_river(seed=1, years=18).tables, **SETTINGS)
    observed = observe(inputs)
    history, priors = observed.history, inputs.settings.priors
    data = observed.stan_data(known_estimates(CALIBRATION), inputs.settings)
    data["calibration_sd"] = np.array([0.2, 0.1])
    stan, habitat = Transforms("viability", data), history.habitat
    is_open, released, seeded = data["is_open"] > 0, history.fry_released > 0, history.eggs > 0

    def reference(p):
        offset = np.log(0.05) - 0.2 * p["calibration_z"][0]
        wild, stocked, per_egg = np.exp(offset + p["wild_offset"]) * is_open, *np.zeros((2, 18, 4))
        stocked.T[released.T] = np.exp(offset + p["stocked_offset"])
        per_egg.T[seeded.T] = p["egg_survival"] * np.exp(p["fry_sd"][2] * p["egg_z"])
        fry = (wild + stocked) * habitat + per_egg * history.eggs
        cohort = (fry[1:-3] + fry[:-4]) / 2  # two and three years after their first autumn

        shares = [x * is_open[-len(x) :] for x in (habitat, cohort)]
        area, homing = (x / x.sum(axis=1, keepdims=True) for x in shares)
        weight = p["habitat_weight"] * area + (1 - p["habitat_weight"]) * np.vstack(
            [area[:4], homing]
        )
        lower, east, west, top = (weight + 1e-4).T
        odds = np.column_stack([east / (lower + west + top), (west + top) / lower, top / west])
        entering = stan.at(p)["entering"]
        total, spawners = nested.adults_and_redds(
            data, p, entering, np.log(odds) + p["passage_discrepancy"]
        )
        total += stan.log_jacobian(p, nested.FREE, nested.natural(data))

        returns = entering[:, 0] + p["would_have_returned"] * history.caught_below
        total += stats.lognorm.logpdf(returns[:4], 1.5, scale=1000).sum()
        recent = p["fry_return_rate"] * cohort.sum(axis=1) + 0.002 * 20_000
        factors = np.where(np.arange(14) < np.arange(1, 14)[:, None], p["return_rate_shift"], 1)
        total += logsumexp(
            stats.lognorm.logpdf(returns[4:], p["return_sd"], scale=recent * factors).sum(axis=1)
        )

        zone = np.exp(p["zone_contrast"] / np.sqrt(2) * np.array([1, -1, -1, -1]))
        per_m2 = (spawners + 0.01) / habitat
        neutral = per_m2 / (1 / p["fry_per_spawner"] + per_m2 / p["max_fry_density"])
        total += stats.norm.logpdf(
            np.log(wild[is_open] / (neutral * zone)[is_open]), 0, p["fry_sd"][0]
        ).sum()
        per_m2 = history.fry_released / habitat
        usual = per_m2 / (
            1 / (zone * p["stocked_survival"]) + per_m2 / (p["max_fry_density"] - neutral)
        )
        total += stats.norm.logpdf(
            np.log(stocked[released] / usual[released]), 0, p["fry_sd"][1]
        ).sum()

        share, sites = p["stocked_site_share"], {}
        for case, cell in enumerate(data["case_cell"] - 1):
            at, is_stocked = (cell % 18, cell // 18), data["case_stocked"][case]
            medians = wild[at], is_stocked * stocked[at], data["case_eggs"][case] * per_egg[at]
            parts = [(sd, 0, m) for m, sd in zip(medians, p["site_sd"], strict=True) if m]
            mean, variance = np.sum([stats.lognorm.stats(*part) for part in parts], axis=0)
            median = mean**2 / np.sqrt(variance + mean**2)
            error = (data["calibration_sd"] * p["calibration_z"])[data["case_method"][case] - 1]
            sd = np.sqrt(2 * np.log(mean / median) + data["case_variance"][case])
            chance = stats.norm.pdf if case < data["n_caught"] else stats.norm.cdf
            sites[case + 1] = chance(data["case_log_density"][case], np.log(median) + error, sd)
        total += sum(np.log(sites[case]) for case in data["sure_case"])
        for yes, no in zip(data["if_stocked_case"], data["if_wild_case"], strict=True):
            total += np.log(share * sites[yes] + (1 - share) * sites[no])
        total += stats.beta.logpdf(share, *np.add(data["known_flags"], 1)) + np.log(
            share * (1 - share)
        )
        standard = [
            *p["egg_z"],
            *p["calibration_z"],
            *p["zone_contrast"],
            *p["wild_offset"][~is_open],
        ]
        return total + stats.norm.logpdf(standard).sum() + log_prior(priors, p)

    assert_same_log_density(
        "viability", data, lambda r: inits(data, r), reference, 3, grid_error=1e-3
    )
