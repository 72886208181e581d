import shutil

import numpy as np
import pytest

from salmo.assets.models import MODELS, UnusableData, fit
from salmo.assets.models.scenarios.population import Population
from salmo.assets.models.scenarios.settings import REPLAY, Scenario
from salmo.assets.models.scenarios.simulation import forecast, replay
from salmo.assets.models.viability.history import read_history
from support.posteriors import coverage, example_tables, inputs_for
from support.projects import Project


@pytest.fixture(scope="module")
def model(demo):
    inputs = inputs_for(MODELS["viability"], example_tables("allier"))
    history = read_history(inputs, inputs.settings)
    return (
        Population(demo.estimates("viability", "Allier"), history, 4000),
        history,
        inputs.settings,
    )


@pytest.fixture(scope="module")
def returns(demo):
    estimates = demo.estimates("scenarios", "Allier")
    return lambda name, year=2031: estimates.draws("adult_returns", label=name, year=year)


def test_replaying_the_real_stocking_gives_back_the_fit(model):
    np.testing.assert_allclose(replay(*model, stocking=1), model[0].returns, rtol=1e-4)


def test_without_stocking_the_first_years_stand_and_the_last_fall(model, returns):
    np.testing.assert_allclose(returns(REPLAY, 1980), model[0].returns[:, 5])
    assert np.median(returns(REPLAY, 2011)) < 0.6 * 755


def test_the_first_forecast_year_follows_equation_a5_5(model, returns, demo):
    fitted, stocking = demo.estimates("viability", "Allier"), example_tables("allier")["stocking"]
    fry = sum(
        fitted.select("fry_density", unit=None, year=y)[1].sum(axis=1) for y in (2007, 2008, 2009)
    )
    smolts = sum(stocking.filter(stage="smolt", year=y)["number"].sum() for y in (2009, 2010))
    expected = (
        fitted.draws("fry_return_rate", year=None) * fry / 3 * 3_667_213 + 0.000545 * smolts / 2
    )
    luck = np.log(returns("unchanged", 2012) / expected) / fitted.draws("return_sd")
    assert (luck.mean(), luck.std()) == pytest.approx((0, 1), abs=0.05)


@pytest.mark.parametrize(
    ("name", "published"),
    [("unchanged", 260), ("half the historical rate", 750), ("the historical rate", 2000)],
)
def test_the_reports_forecasts_lie_within_ours(returns, name, published):
    assert coverage(returns(name), published, level=0.8) == 1


def test_scenarios_share_their_luck(model, returns):
    np.testing.assert_array_equal(returns("unchanged", 2014), returns("free passage at both", 2014))
    assert np.corrcoef(np.log([returns("unchanged"), returns("free passage at both")]))[0, 1] > 0.95
    plain, stocked, fished = (
        forecast(*model, Scenario(name="x", **changes), 20, seed=1)
        for changes in ({}, {"stocking": 1}, {"exploitation_rate": 0.3})
    )
    assert np.median(stocked[:, -1] / plain[:, -1]) > 1.5
    assert (stocked[:, 3] > plain[:, 3]).all()  # from the releases of the first autumn
    assert np.mean(fished[:, -1] < plain[:, -1]) > 0.99
    np.testing.assert_array_equal(forecast(*model, Scenario(name="x"), 8, seed=1), plain[:, :8])


def test_editing_a_scenario_reruns_only_the_simulation(demo, returns, tmp_path):
    with demo.lake.lock("write"):
        skip = shutil.ignore_patterns("dagster", "locks", "*-shm")
        copy = Project(shutil.copytree(demo.root, tmp_path / "copy", ignore=skip))
    before = {row[0] for row in copy.rows("SELECT fit_id FROM results.fits")}
    settings = (copy.root / "salmo.toml").read_text(encoding="utf-8")
    copy.configure(settings.replace("return_rate = 0.5", "return_rate = 0.6"))
    edited = copy.estimates("scenarios", "Allier")
    fits = copy.rows("SELECT fit_id, model FROM results.fits")
    assert [model for fit_id, model in fits if fit_id not in before] == ["scenarios"]
    np.testing.assert_array_equal(
        edited.draws("adult_returns", label="unchanged", year=2031), returns("unchanged")
    )
    below = (
        "SELECT value FROM results.statistics WHERE label = 'unchanged' AND x = 100 AND year = 2031"
    )
    assert copy.value(below) == pytest.approx(np.mean(returns("unchanged") < 100))


def test_an_unknown_barrier_is_refused():
    settings = {"forecasts": [{"name": "typo", "passage": {"Poutes": 1}}]}
    with pytest.raises(UnusableData, match="typo eases passage into Poutes"):
        fit(MODELS["scenarios"], example_tables("allier"), settings=settings)
