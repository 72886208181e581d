"""The past replayed, and the future forecast."""

from dataclasses import replace

import numpy as np

from ..viability.history import History, smolt_returns
from ..viability.settings import ViabilitySettings
from .population import Conditions, Population
from .settings import Scenario

_RECENT_YEARS = 5


def _conditions(population: Population, history: History, year: int) -> Conditions:
    return Conditions(
        history.habitat[year],
        history.river.is_open(history.years)[year],
        history.fry_habitat[year],
        history.stocked_area[year],
        history.fry_released[year],
        history.eggs[year],
        population.discrepancy,
    )


def replay(
    population: Population, history: History, settings: ViabilitySettings, stocking: float
) -> np.ndarray:
    """Returns (draw, year) had releases and broodstock been scaled by `stocking`.

    Every year keeps the luck and the exploitation rates that it really had, so with a `stocking` of
    one this gives back the fit, and with zero the difference is the hatchery's alone.
    """
    n_years, below = len(history.years), history.river.below
    smolts = smolt_returns(history.smolts, n_years, settings)
    real_fry, fry, returns = [], [], population.returns.copy()
    for year in range(n_years):
        real = _conditions(population, history, year)
        now = replace(real, fry_released=stocking * real.fry_released, eggs=stocking * real.eggs)
        real_cohort, cohort = population.cohort(real_fry), population.cohort(fry)
        if real_cohort is not None and cohort is not None:
            rate = population.return_rate
            expected = rate * cohort.sum(axis=1) + stocking * smolts[year]
            returns[:, year] *= expected / (rate * real_cohort.sum(axis=1) + smolts[year])

        arrived = (
            population.returns[:, year]
            - population.would_have_returned * history.caught_below[year]
        )
        entered = np.column_stack([arrived, population.entering[:, year]])
        logits, left = (
            population.passage_logits(real_cohort, real),
            entered - history.caught[year] - history.broodstock[year],
        )
        luck = np.zeros_like(logits)
        for unit in range(1, entered.shape[1]):
            pool, passed, logit = left[:, below[unit]], entered[:, unit], logits[:, unit - 1]
            seen = np.log((passed + 0.5) / (pool - passed + 0.5))
            luck[:, unit - 1] = (seen - logit) / population.passage_spread(logit, pool, unit)
            pool -= passed
        taken = history.caught[year] + stocking * history.broodstock[year]
        spawners = population.spread_upstream(
            arrived * returns[:, year] / population.returns[:, year],
            population.passage_logits(cohort, now),
            luck,
            1 - taken / np.maximum(entered, 1e-9),
            now,
        )

        produced = np.stack([by_origin[:, year] for by_origin in population.fry])
        usual = population.expected_fry(population.spawners[:, year], real)
        real_fry.append(produced.sum(axis=0))
        fry.append(
            (population.expected_fry(spawners, now) * produced / np.maximum(usual, 1e-300)).sum(
                axis=0
            )
        )
    return returns


def forecast(
    population: Population,
    history: History,
    settings: ViabilitySettings,
    scenario: Scenario,
    horizon: int,
    seed: int,
) -> np.ndarray:
    """Returns (draw, year) after the last. Scenarios with one seed meet the same luck each year."""
    n_years, units = len(history.years), history.river.units
    # The last row of the releases is for the autumn after the data end, and is often still blank.
    recent = slice(-_RECENT_YEARS - 1, -1)
    usual_smolts = history.smolts[n_years - _RECENT_YEARS : n_years].mean()
    planned = np.append(history.smolts, np.zeros(horizon))
    planned[n_years:] = np.where(
        planned[n_years:] > 0, planned[n_years:], scenario.stocking * usual_smolts
    )
    smolts = smolt_returns(planned, n_years + horizon, settings)[n_years:]
    broodstock = scenario.stocking * history.broodstock[-_RECENT_YEARS:].mean(axis=0)
    released = history.fry_released[recent]
    area = (history.stocked_area[recent] * (released > 0)).sum(axis=0)
    steady = replace(
        _conditions(population, history, -1),
        habitat=history.fry_habitat[-1],
        stocked_area=area / np.maximum((released > 0).sum(axis=0), 1),
        fry_released=scenario.stocking * released.mean(axis=0),
        eggs=scenario.stocking * history.eggs[recent].mean(axis=0),
    )
    target = scenario.return_rate * (
        population.shift if scenario.return_rate_of == "historical" else 1
    )
    eased = {name.casefold(): share for name, share in scenario.passage.items()}
    removed = np.array([eased.get(str(unit).casefold(), 0) for unit in units[1:]])

    fry = list(np.sum(population.fry, axis=0).transpose(1, 0, 2))
    if not (history.fry_released[-1].any() or history.eggs[-1].any()):
        usual = population.expected_fry(population.spawners[:, -1], steady)
        luck = _fry_luck(population, np.random.default_rng([seed, 0, 1]))
        fry[-1] = fry[-1] + (usual * luck)[1:].sum(axis=0)  # all but the wild, which are fitted
    returns = np.empty((population.size, horizon))
    for year in range(horizon):
        rng = np.random.default_rng([seed, year])
        ramp = min((year + 1) / scenario.ramp_years, 1)
        is_open = history.years[-1] + 1 + year >= history.river.opens
        now = replace(
            steady, is_open=is_open, discrepancy=population.discrepancy * (1 - ramp * removed)
        )
        cohort = population.cohort(fry)
        assert cohort is not None
        expected = (population.return_rate * cohort.sum(axis=1) + smolts[year]) * (
            1 + ramp * (target - 1)
        )
        returns[:, year] = expected * rng.lognormal(0, population.return_sd)

        arrivals = returns[:, year] * (1 - scenario.exploitation_rate)
        logits = population.passage_logits(cohort, now)
        spawners = population.spread_upstream(
            arrivals, logits, rng.standard_normal(logits.shape), np.ones(1), now
        )
        # The hatchery takes its usual number, but never more than half of a unit's fish.
        spawners -= np.minimum(broodstock, spawners / 2)
        luck = _fry_luck(population, rng)
        fry.append((population.expected_fry(spawners, now) * luck).sum(axis=0))
    return returns


def _fry_luck(population: Population, rng: np.random.Generator) -> np.ndarray:
    shape = (3, population.size, len(population.river.units))
    return rng.lognormal(0, population.fry_sd.T[:, :, None], shape)
