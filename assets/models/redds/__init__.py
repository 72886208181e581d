"""Spawners from redd counts, for units that lie side by side (Dauphin 2009, chapter 3)."""

from typing import ClassVar

import numpy as np

from ....stan.jobs import Effort
from ....stan.sampler import Draws, Sampler
from ..core.checks import P_VALUE
from ..core.estimates import Estimates
from ..core.fractions import fraction_logit
from ..core.model import Inputs, Model, Source, Variable
from ..core.parallel import side_by_side
from . import outputs
from .abundance import Observation, sample_spawners
from .settings import ReddPriors, ReddSettings
from .surveys import Surveys, read_surveys, stan_data

_SWEEPS = 80


class Redds(Model[ReddSettings]):
    name = "redds"
    question = "How many fish spawned each year, judging by the redds?"
    settings_type = ReddSettings
    datasets = ("redd_counts", "adult_counts", "catches", "units")
    programs = ("redds",)
    variables: ClassVar = {
        "redds_per_spawner": Variable("A unit's mean redds per spawner (mu_kappa).", "ratio"),
        "redds_per_spawner_sd": Variable("Sd of redds per spawner between years.", "ratio"),
        "mean_surveyed_fraction": Variable(
            "Typical share of a unit searched (mu_p). By unit where it has no counter.", "fraction"
        ),
        "surveyed_fraction_sd": Variable("Sd of the logit surveyed fraction.", "logit"),
        "typical_spawners": Variable("Median of a unit's yearly spawners (mu_s).", "fish"),
        "spawners_sd": Variable("Sd of a unit's log spawners between years.", "log"),
        "spawners": Variable("Adults that survived to spawn.", "fish"),
        "relative_spawners": Variable("Spawners over their mean in all years.", "ratio"),
    }
    statistics: ClassVar = P_VALUE
    headline = ("redds_per_spawner", "spawners", "relative_spawners")
    effort = Effort(adapt_delta=0.95)

    def sources(self, inputs: Inputs[ReddSettings]) -> list[Source]:
        read_surveys(inputs)
        return []

    def estimate(self, inputs: Inputs[ReddSettings], sampler: Sampler) -> Estimates:
        surveys, priors = read_surveys(inputs), inputs.settings.priors
        data = stan_data(surveys, inputs.settings)
        draws = sampler.sample("redds", data)
        observations = _observations(surveys, draws, priors, sampler.rng)

        start_sd = np.repeat(np.resize([0.1, 2], sampler.effort.chains), sampler.effort.draws)

        def second_stage(unit: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
            return sample_spawners(
                rng,
                *(cells[:, unit] for cells in (surveys.redds, surveys.fraction, surveys.spawners)),
                observation=observations[unit],
                priors=priors,
                start_sd=start_sd,
                sweeps=_SWEEPS * sampler.effort.thin,
            )

        by_unit = side_by_side(second_stage, range(len(observations)), sampler.rng)
        spawners, typical, spread = (np.stack(part, axis=-1) for part in zip(*by_unit, strict=True))

        estimates = Estimates(inputs.catchment, surveys.warnings)
        outputs.add_series(estimates, surveys, spawners)
        estimates.add("spawners_sd", spread, unit=surveys.units)
        if surveys.counted.size:
            estimates.add("typical_spawners", typical, unit=surveys.units)
            outputs.check(estimates, surveys, data, draws, observations, sampler.rng)
        outputs.add_observation_model(estimates, surveys, draws, observations)
        outputs.warn(estimates, surveys)
        return estimates


def _observations(
    surveys: Surveys, draws: Draws, priors: ReddPriors, rng: np.random.Generator
) -> list[Observation]:
    """How redds relate to spawners in each unit. A unit with no counter is a new draw."""
    mean_logit, fraction_sd, cv = (
        draws[name] for name in ("mean_logit_fraction", "fraction_sd", "ratio_cv")
    )
    # With no counter at all only relative series are published, and this scale cancels from them.
    ratios = draws.get("log_redds_per_spawner", np.full((len(cv), 1), np.log(0.5)))
    centre = ratios.mean(axis=1)
    between = _sd_between_units(ratios, priors.ratio_between_units.sd, rng)
    population = rng.normal(centre, between / np.sqrt(ratios.shape[1]))

    observations = []
    for unit in range(len(surveys.units)):
        if unit in surveys.counted:
            ratio = ratios[:, np.searchsorted(surveys.counted, unit)]
            shape = np.exp(2 * (ratio - centre)) / cv**2
            observations.append(Observation(ratio, shape, mean_logit, fraction_sd))
            continue
        # Its survey effort may differ too: by one more fraction_sd, less what its own records show.
        own = fraction_logit(surveys.fraction[:, unit][np.isfinite(surveys.fraction[:, unit])])
        weight = len(own) + 1
        level = rng.normal((own.sum() + mean_logit) / weight, fraction_sd / np.sqrt(weight))
        observations.append(
            Observation(rng.normal(population, between), cv**-2, level, fraction_sd)
        )
    return observations


def _sd_between_units(ratios: np.ndarray, prior_sd: float, rng: np.random.Generator) -> np.ndarray:
    """For each draw of the counted units' log ratios, a draw of their sd, on a grid."""
    edges = prior_sd * np.linspace(0, 5, 251)
    sd = (edges[1:] + edges[:-1]) / 2
    squares = ratios.var(axis=1, keepdims=True) * ratios.shape[1]
    log_weight = (
        -(ratios.shape[1] - 1) * np.log(sd) - squares / sd**2 / 2 - (sd / prior_sd) ** 2 / 2
    )
    cell = np.argmax(log_weight + rng.gumbel(size=log_weight.shape), axis=1)
    return rng.uniform(edges[cell], edges[cell + 1])
