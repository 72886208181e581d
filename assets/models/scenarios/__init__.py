"""What-if simulations from a stored viability fit (Dauphin and Prévost 2013, section 4.2)."""

from typing import ClassVar

import numpy as np

from ....stan.sampler import Sampler
from ..core.estimates import Estimates
from ..core.model import Inputs, Model, Source, UnusableData, Variable, listed
from ..nested.river import read_river
from ..viability import outputs
from ..viability.history import DATASETS, read_history
from ..viability.settings import ViabilitySettings
from .population import Population
from .settings import REPLAY, ScenarioSettings
from .simulation import forecast, replay


class Scenarios(Model[ScenarioSettings]):
    name = "scenarios"
    question = "Would the river survive without the hatchery, and what would bring it back?"
    settings_type = ScenarioSettings
    datasets = DATASETS
    builds_on = ("viability",)
    programs = ()
    variables: ClassVar = {
        "adult_returns": Variable("Adult returns under a scenario (the label).", "fish"),
        "returns_due_to_stocking": Variable("Real returns less those replayed without it.", "fish"),
    }
    statistics: ClassVar = {
        "probability_below": Variable(
            "Chance that a scenario's returns are below x.", "probability"
        ),
    }
    headline = ("adult_returns", "returns_due_to_stocking")

    def sources(self, inputs: Inputs[ScenarioSettings]) -> list[Source]:
        upper = read_river(inputs).units[1:]
        for scenario in inputs.settings.forecasts:
            for name in scenario.passage:
                if name.casefold() not in [str(unit).casefold() for unit in upper]:
                    raise UnusableData(
                        f"The scenario {scenario.name} eases passage into {name}, but the units "
                        f"with a barrier are {listed(upper)}. Correct it in salmo.toml."
                    )
        needed = tuple(name for name in outputs.VARIABLES if name != "site_density")
        return [Source("viability", inputs.catchment, needed)]

    def estimate(self, inputs: Inputs[ScenarioSettings], sampler: Sampler) -> Estimates:
        fitted, settings = inputs.upstream["viability", inputs.catchment], inputs.settings
        assumed = ViabilitySettings.model_validate(fitted.settings)
        history = read_history(inputs, assumed)
        population = Population(fitted, history, sampler.size)

        estimates = Estimates(inputs.catchment)
        unstocked = replay(population, history, assumed, stocking=0)
        _add(estimates, REPLAY, unstocked, history.years, settings)
        estimates.add("returns_due_to_stocking", population.returns - unstocked, year=history.years)
        seed, horizon = int(sampler.rng.integers(2**63)), settings.horizon_years
        for scenario in settings.forecasts:
            returns = forecast(population, history, assumed, scenario, horizon, seed)
            _add(
                estimates,
                scenario.name,
                returns,
                history.years[-1] + 1 + np.arange(horizon),
                settings,
            )
        return estimates


def _add(
    estimates: Estimates,
    name: str,
    returns: np.ndarray,
    years: np.ndarray,
    settings: ScenarioSettings,
) -> None:
    estimates.add("adult_returns", returns, year=years, label=name)
    thresholds = np.array(settings.thresholds)[:, None]
    below = (returns[:, None, :] < thresholds).mean(axis=0)
    estimates.add_statistic("probability_below", below, x=thresholds, year=years, label=name)
