"""The life cycle of a stocked river (Dauphin and Prévost 2013, appendices A.2 to A.6)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import polars as pl

from ....stan.jobs import Effort
from ....stan.sampler import Sampler
from ..core.estimates import Estimates
from ..core.model import Inputs, Model, Source, listed
from ..nested import redds
from ..nested.river import adult_rows, passage_data
from . import outputs
from .history import DATASETS, History, read_history
from .program import inits, stan_data
from .settings import ViabilitySettings
from .site_outputs import add_sites
from .sites import CALIBRATION, read_densities, read_sites


@dataclass(frozen=True)
class Observed:
    history: History
    counts: redds.ReddCounts
    sites: pl.DataFrame
    passage: dict[str, Any]

    def stan_data(self, calibration: Estimates, settings: ViabilitySettings) -> dict[str, Any]:
        readings = read_densities(self.sites, calibration)
        own = stan_data(self.history, self.sites, readings, settings)
        return self.passage | self.counts.data | own


def observe(inputs: Inputs[ViabilitySettings]) -> Observed:
    history = read_history(inputs, inputs.settings)
    river, years = history.river, history.years
    return Observed(
        history,
        redds.read_redds(redds.redd_rows(inputs), river, years, history.warnings),
        read_sites(inputs, history),
        passage_data(river, years, adult_rows(inputs), history.caught + history.broodstock),
    )


class Viability(Model[ViabilitySettings]):
    name = "viability"
    question = "How much of a stocked river's run is wild, and at what rate do its fry return?"
    settings_type = ViabilitySettings
    datasets = (*DATASETS, "electrofishing", "incubators")
    builds_on = ("calibration",)
    programs = ("viability",)
    variables: ClassVar = outputs.VARIABLES
    statistics: ClassVar = outputs.STATISTICS
    headline = ("adult_returns", "fry_return_rate", "return_rate_shift")
    rescaled = ("max_fry_density", "stocked_survival", "zone_effect")
    effort = Effort(warmup=500, thin=3, adapt_delta=0.9, max_depth=5)

    def sources(self, inputs: Inputs[ViabilitySettings]) -> list[Source]:
        observe(inputs)
        return [Source("calibration", inputs.catchment, CALIBRATION)]

    def estimate(self, inputs: Inputs[ViabilitySettings], sampler: Sampler) -> Estimates:
        observed, rng = observe(inputs), sampler.rng
        history = observed.history
        data = observed.stan_data(inputs.upstream["calibration", inputs.catchment], inputs.settings)
        draws = sampler.sample("viability", data, lambda rng: inits(data, rng))

        estimates = Estimates(inputs.catchment, history.warnings)
        if unfished := [u for u in history.river.units if u not in observed.sites["unit"]]:
            estimates.warn(f"No fry were sampled in {listed(unfished)}, so its fry are inferred.")
        if history.smolts.any():
            rate = inputs.settings.smolt_return_rate
            estimates.warn(
                f"Stocked smolts are taken to return at exactly smolt_return_rate, {rate:g}."
            )
        redds.add_adults_and_redds(
            estimates, history.river, history.years, observed.counts, draws, rng
        )
        outputs.add_parameters(estimates, history, draws)
        outputs.add_life_cycle(estimates, history, draws, rng)
        add_sites(estimates, observed.sites, data, draws, rng)
        return estimates
