"""Spawners from redd counts, for units that lie side by side (Dauphin 2009, chapter 3)."""

from typing import Any, ClassVar

import numpy as np

from ....stan.jobs import Effort
from ....stan.sampler import Draws, Sampler
from ..core.checks import P_VALUE, add_chi_square, overdispersed_counts
from ..core.estimates import Estimates
from ..core.fractions import fraction_logit, inverse_logit
from ..core.layout import with_total
from ..core.model import Inputs, Model, Source, Variable, listed
from ..core.parallel import side_by_side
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

        estimates = Estimates(inputs.catchment)
        _add_series(estimates, surveys, spawners)
        estimates.add("spawners_sd", spread, unit=surveys.units)
        if surveys.counted.size:
            estimates.add("typical_spawners", typical, unit=surveys.units)
            _check(estimates, surveys, data, draws, observations, sampler.rng)
        _add_observation_model(estimates, surveys, draws, observations)
        _warn(estimates, surveys)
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


def _add_series(estimates: Estimates, surveys: Surveys, spawners: np.ndarray) -> None:
    units, absolute = surveys.units, surveys.counted.size > 0
    if units != [None] and not surveys.unsurveyed and (absolute or len(units) == 1):
        spawners = with_total(spawners)
        units = [*units, None]
    if absolute:
        estimates.add_series("spawners", spawners, surveys.years, units)
    relative = spawners / spawners.mean(axis=1, keepdims=True)
    estimates.add_series("relative_spawners", relative, surveys.years, units)


def _add_observation_model(
    estimates: Estimates, surveys: Surveys, draws: Draws, observations: list[Observation]
) -> None:
    if surveys.counted.size:
        ratios = np.exp(np.stack([observation.log_ratio for observation in observations], axis=1))
        estimates.add("redds_per_spawner", ratios, unit=surveys.units)
        centre = np.exp(draws["log_redds_per_spawner"].mean(axis=1))
        estimates.add("redds_per_spawner_sd", draws["ratio_cv"] * centre)
    if surveys.has_fractions:
        estimates.add("surveyed_fraction_sd", draws["fraction_sd"])
        levels: dict[str | None, np.ndarray] = {None: draws["mean_logit_fraction"]}
        for index, unit in enumerate(surveys.units):
            if unit is not None and index not in surveys.counted:
                levels[unit] = observations[index].mean_logit_fraction
        for unit, level in levels.items():
            estimates.add("mean_surveyed_fraction", inverse_logit(level), unit=unit)


def _check(
    estimates: Estimates,
    surveys: Surveys,
    data: dict[str, Any],
    draws: Draws,
    observations: list[Observation],
    rng: np.random.Generator,
) -> None:
    """Replicate the counts given each year's ratio (equation 3.9), and the ratios as well."""
    index = np.nonzero(surveys.paired)[1]
    units = [surveys.units[unit] for unit in index]
    shape = np.stack([observations[unit].shape for unit in index], axis=1)
    log_ratio = draws["log_redds_per_spawner"][:, data["unit"] - 1]
    mean = data["spawners"] * np.exp(draws["log_surveyed"] + log_ratio)
    redds = data["redds"]
    rate = rng.gamma(shape + redds, 1 / (shape / mean + 1))
    label = "redd counts given the yearly ratios"
    add_chi_square(estimates, label, redds, rng.poisson(rate), rate, rate, units)
    replicated = overdispersed_counts(rng, mean, shape)
    add_chi_square(estimates, "redd counts", redds, replicated, mean, mean + mean**2 / shape, units)


def _warn(estimates: Estimates, surveys: Surveys) -> None:
    for message in surveys.warnings:
        estimates.warn(message)
    uncounted = [unit for index, unit in enumerate(surveys.units) if index not in surveys.counted]
    if not surveys.counted.size:
        estimates.warn(
            "No year has both a redd count and a full adult count, so only relative spawners are "
            "published, and how much of their variation is survey noise rests on the priors."
        )
        return
    if uncounted:
        estimates.warn(
            f"There is no full count for {listed(uncounted)}. Redds per spawner there are "
            "predicted from the counted units, so the intervals are wide."
        )
    if (pairs := int(surveys.paired.sum())) < 5:
        estimates.warn(f"Only {pairs} counts tie redds to spawners, so the priors matter.")
