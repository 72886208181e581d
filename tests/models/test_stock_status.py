import numpy as np
import pytest
from scipy import stats

from salmo.assets.models.core.estimates import Estimates
from salmo.assets.models.core.status import add_status
from salmo.examples import DEMO_SEED
from salmo.examples.simulations.rod_rivers import simulate_rod_rivers
from support.posteriors import coverage


def test_a_counted_river_with_a_supplied_limit_needs_no_fit(project):
    project.drop(
        "rod.csv",
        "river,year,declared_catch,declaration_rate,returning_stock,release_fraction\n"
        "Bush,2020,180,0.9,1200,0\nBush,2021,180,0.9,1200,0.5\n",
    )
    project.drop("eggs.csv", "river,female_share,eggs_per_female\nBush,0.5,4000\n")
    project.drop("limit.csv", "river,conservation_limit_eggs,cv\nBush,1600000,0.3\n")
    project.salmo("run")
    first, second = project.json("FROM results.stock_status ORDER BY year")
    assert (first["returns"], first["spawners"], first["eggs"]) == (1200, 1000, 2e6)
    assert (first["returns_source"], first["limit_source"]) == ("counted", "supplied")
    exact = stats.norm.cdf(np.log(2e6 / 1.6e6) / np.sqrt(np.log1p(0.3**2)))
    assert first["probability_of_meeting_limit"] == pytest.approx(exact, abs=0.025)
    assert second["spawners"] == pytest.approx(1100 - 100 * stats.beta.median(2, 8), abs=1)


def test_four_in_five_is_counted_within_each_draw_and_needs_five_years_running():
    estimates = Estimates()
    attainment = np.array([[2, 2, 2, 2, 0, 0, 2], [0, 0, 0, 2, 2, 2, 2]], float)
    add_status(estimates, attainment, np.array([1, 2, 3, 4, 5, 6, 8]))
    chances = estimates.statistics.filter(variable="probability_of_four_in_five")
    assert chances.select("year", "value").rows() == [(5, 0.5), (6, 0.0)]


def test_uncertainty_is_carried_from_end_to_end(demo):
    status, truth = demo.estimates("stock_status"), simulate_rod_rivers(DEMO_SEED)
    rows = truth.tables["rod_returns"].sort("catchment", "year")
    stock = np.hstack(
        [truth.truth["returning_stock"][r] for r in rows["catchment"].unique().sort()]
    )
    limit = rows["catchment"].replace_strict(truth.truth["conservation_limit_eggs"]).to_numpy()
    killed = (rows["declared_catch"] / 0.91 * (1 - 0.8 * rows["release_fraction"])).to_numpy()
    assert coverage(status.select("attainment")[1], (stock - killed) * 2400 / limit) >= 0.7

    keys = {"catchment": rows["catchment"][0], "year": 2020}
    fitted = demo.estimates("reference_points").draws(
        "conservation_limit_eggs", catchment=keys["catchment"]
    )
    np.testing.assert_allclose(
        status.draws("attainment", **keys), status.draws("eggs", **keys) / fitted
    )
