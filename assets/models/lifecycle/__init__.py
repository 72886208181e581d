"""The life cycle of a catchment whose units lie side by side (Dauphin 2009, chapter 4)."""

from typing import ClassVar

from ....stan.jobs import Effort
from ....stan.sampler import Sampler
from ..core.estimates import Estimates
from ..core.model import Inputs, Model, Source
from . import checks, outputs
from .management import look_ahead
from .observations import read_adults, read_fry, supplied_densities
from .program import inits, stan_data
from .settings import LifecycleSettings


class Lifecycle(Model[LifecycleSettings]):
    name = "lifecycle"
    question = "How does the stock stand against its limits, and what catch can it bear?"
    settings_type = LifecycleSettings
    datasets = (
        "adult_counts",
        "redd_counts",
        "catches",
        "fisheries",
        "units",
        "juvenile_densities",
    )
    builds_on = ("juveniles",)
    programs = ("lifecycle",)
    variables: ClassVar = outputs.VARIABLES
    statistics: ClassVar = outputs.STATISTICS | checks.STATISTICS
    headline = ("pre_fishery_abundance", "conservation_limit")
    effort = Effort(warmup=500, thin=3, adapt_delta=0.87, max_depth=6)

    def sources(self, inputs: Inputs[LifecycleSettings]) -> list[Source]:
        adults = read_adults(inputs)
        if supplied_densities(inputs).is_empty():
            return [Source("juveniles", inputs.catchment, ("fry_density",))]
        read_fry(inputs, adults, None)
        return []

    def estimate(self, inputs: Inputs[LifecycleSettings], sampler: Sampler) -> Estimates:
        settings, adults = inputs.settings, read_adults(inputs)
        own = inputs.upstream["juveniles", inputs.catchment] if self.sources(inputs) else None
        fry = read_fry(inputs, adults, own)
        data = stan_data(adults, fry, settings)
        draws = sampler.sample("lifecycle", data, lambda rng: inits(data, rng))
        outlook = look_ahead(draws, settings.return_lags, settings.forecast_years, sampler.rng)

        estimates = Estimates(inputs.catchment, adults.warnings)
        outputs.add_parameters(estimates, adults, draws, settings)
        outputs.add_series(estimates, adults, draws, outlook, settings.return_lags)
        outputs.add_advice(estimates, adults, outlook, settings.advice_probability)
        checks.add_checks(estimates, adults, fry, data, draws, sampler.rng)
        return estimates
