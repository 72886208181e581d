import numpy as np
import pytest

from salmo.stan.diagnostics import diagnose, gate


def verdict(*quantities, divergent=0.0):
    names = [f"q{index}" for index in range(len(quantities))]
    return "; ".join(gate(diagnose(np.stack(quantities)), names, divergent))


@pytest.fixture
def mixed():
    return np.random.default_rng(1).normal(size=(4, 1000))


def test_independent_draws_pass_and_a_known_quantity_is_exempt(mixed):
    assert verdict(mixed, np.full((4, 1000), 7.0), divergent=0.001) == ""


def test_a_stray_chain_is_named(mixed):
    assert "R-hat of q1" in verdict(mixed, mixed + np.array([[0], [0], [0], [0.5]]))


def test_chains_stuck_at_different_values_fail(mixed):
    assert "R-hat of q1" in verdict(mixed, np.ones((4, 1000)) * np.arange(4)[:, None])


def test_too_few_draws_fail(mixed):
    assert "bulk ESS" in verdict(mixed[:, :60])
    assert "tail ESS" in verdict(mixed[:, :60])


def test_divergences_fail(mixed):
    assert "diverged" in verdict(mixed, divergent=0.00125)


@pytest.mark.parametrize("value", [np.inf, np.nan])
def test_one_draw_that_is_not_finite_fails(mixed, value):
    mixed[2, 17] = value
    assert "not finite" in verdict(mixed)


def test_ess_matches_the_theory_of_an_autoregression():
    rng = np.random.default_rng(2)
    chains = np.zeros((4, 20_000))
    for step in range(1, chains.shape[1]):
        chains[:, step] = 0.8 * chains[:, step - 1] + rng.normal(size=4)
    assert diagnose(chains[None]).ess_bulk[0] == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
