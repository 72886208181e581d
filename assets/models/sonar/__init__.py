"""Sonar fish lengths split into species and ages (Gurney et al. 2014)."""

from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from ....stan.jobs import Effort
from ....stan.sampler import Draws, Sampler
from ..core.checks import P_VALUE, add_chi_square
from ..core.estimates import Estimates
from ..core.model import Inputs, Model, Source, UnusableData, Variable, listed
from .components import Components, read_components
from .least_squares import LeastSquares, least_squares, length_grid
from .lengths import Calibration, Season, read_calibration, read_seasons
from .mixture import BIN_CM, Bins, inits, stan_data
from .settings import SonarSettings

_TOO_MUCH_OVERLAP = 0.7
_TOO_MANY_STRAYS = 0.02
_DENSITY = "fish per cm"


class Sonar(Model[SonarSettings]):
    name = "sonar"
    question = "Which species and ages were the fish that the sonar measured?"
    settings_type = SonarSettings
    datasets = ("sonar_lengths", "size_at_age", "sonar_calibration", "sonar_effort")
    programs = ("sonar",)
    variables: ClassVar = {
        "share": Variable(
            "Of measured fish, by component (the label). The unit is the site.", "fraction"
        ),
        "fish": Variable("Measured fish of each component; not the whole run.", "fish"),
        "expanded_fish": Variable("The same, raised by the fraction of time sampled.", "fish"),
        "species_share": Variable("Share of measured fish, by species (the label).", "fraction"),
        "species_fish": Variable("Measured fish of each species.", "fish"),
        "species_expanded_fish": Variable("The same, raised by the fraction sampled.", "fish"),
        "misfit": Variable("Extra variance of counts by length; 0 is a perfect fit.", "ratio"),
        "unexplained_share": Variable("Share of measured fish that fit no component.", "fraction"),
    }
    statistics: ClassVar = {
        **P_VALUE,
        "measured_fish": Variable("Fish used.", "fish"),
        "calibration_slope": Variable("Sonar length over true length.", "ratio"),
        "calibration_cv": Variable("Coefficient of variation of a sonar length.", "ratio"),
        "least_squares_fish": Variable("The paper's estimate, by component.", "fish"),
        "least_squares_share": Variable("The paper's estimate, as a share.", "fraction"),
        "cumulative_squared_error": Variable(
            "Of that estimate. A label is an alternative.", "none"
        ),
        "observed_density": Variable("Kernel density of the sonar lengths at length x.", _DENSITY),
        "least_squares_density": Variable("The paper's fitted curve at length x.", _DENSITY),
        "fitted_density": Variable("The mixture's curve at length x, by component.", _DENSITY),
        "component_probability": Variable("Chance that a fish of length x is this.", "probability"),
    }
    headline = ("species_share", "species_fish")
    effort = Effort(warmup=300, adapt_delta=0.95)

    def lenders(self, settings: SonarSettings) -> dict[str, tuple[str, ...]]:
        return {"size_at_age": sum(settings.alternatives.values(), settings.borrow_from)}

    def sources(self, inputs: Inputs[SonarSettings]) -> list[Source]:
        for lenders in (inputs.settings.borrow_from, *inputs.settings.alternatives.values()):
            read_components(inputs, lenders, [])
        read_calibration(inputs, [])
        read_seasons(inputs, [])
        return []

    def estimate(self, inputs: Inputs[SonarSettings], sampler: Sampler) -> Estimates:
        settings, estimates = inputs.settings, Estimates(inputs.catchment)
        seasons = read_seasons(inputs, estimates.warnings)
        calibration = read_calibration(inputs, estimates.warnings)
        components = read_components(inputs, settings.borrow_from, estimates.warnings)
        longest = max(calibration.slope * sample.lengths[-1] for sample in components.classes)
        grid = length_grid(max(longest, *(season.lengths[-1] for season in seasons)), settings)
        components = _recordable(
            estimates, components, calibration, grid, settings.minimum_length_cm
        )
        alternatives = {
            n: read_components(inputs, lent, []) for n, lent in settings.alternatives.items()
        }
        estimates.add_statistic("calibration_slope", calibration.slope)
        estimates.add_statistic("calibration_cv", calibration.cv)

        for season in seasons:
            point = least_squares(season.lengths, components, calibration, grid, settings)
            _add_least_squares(estimates, season, components, point)
            _warn_of_fit(estimates, season, components, point)
            for name, other in alternatives.items():
                error = least_squares(
                    season.lengths, other, calibration, grid, settings
                ).squared_error
                estimates.add_statistic(
                    "cumulative_squared_error", error, label=name, **season.keys
                )
            bins = Bins.of(season.lengths, settings.minimum_length_cm, grid[-1])
            data = stan_data(components, calibration, bins, settings)
            draws = sampler.sample("sonar", data, lambda rng, data=data: inits(data, rng))
            _add_numbers(estimates, season, components, draws, sampler.rng)
            _add_curves(estimates, season, components, bins, draws, sampler.rng)
        if unexpanded := [season for season in seasons if season.sampled_fraction is None]:
            estimates.warn(
                f"Numbers are of measured fish, not of the run. To expand those of "
                f"{listed(unexpanded)}, give the fraction of time sampled in sonar_effort."
            )
        return estimates


def _recordable(
    estimates: Estimates,
    components: Components,
    calibration: Calibration,
    grid: np.ndarray,
    minimum: float,
) -> Components:
    densities = components.densities(grid, calibration)
    keep = densities[grid >= minimum].sum(axis=0) > 0.01 * densities.sum(axis=0)
    if not keep.any():
        raise UnusableData("Every reference sample is below minimum_length_cm. Lower it.")
    if not keep.all():
        names = listed(components.names[i] for i in np.flatnonzero(~keep))
        estimates.warn(f"These are nearly all below the minimum length, and are left out: {names}.")
    return components.only(keep)


def _add_least_squares(
    estimates: Estimates, season: Season, components: Components, point: LeastSquares
) -> None:
    def add(variable: str, values: Any, **keys: Any) -> None:
        estimates.add_statistic(variable, values, **season.keys, **keys)

    add("measured_fish", len(season.lengths))
    add("least_squares_fish", point.fish, label=components.names)
    add("least_squares_share", point.fish / max(point.fish.sum(), 1e-12), label=components.names)
    add("cumulative_squared_error", point.squared_error)
    add("observed_density", point.observed, x=point.grid)
    add("least_squares_density", point.basis @ point.fish, x=point.grid)


def _warn_of_fit(
    estimates: Estimates, season: Season, components: Components, point: LeastSquares
) -> None:
    mass, names = point.basis / point.basis.sum(axis=0), components.names
    overlapping = [
        f"{names[one]} with {names[other]}"
        for one, other in combinations(range(len(names)), 2)
        if np.minimum(mass[:, one], mass[:, other]).sum() > _TOO_MUCH_OVERLAP
    ]
    if overlapping:
        estimates.warn(
            f"These overlap too much for length to separate them: {listed(overlapping, 10)}. "
            "Rely on their sum, or pool them."
        )
    typical = (point.basis > 0.01 * point.basis.max(axis=0)).any(axis=1)
    strays = season.lengths[np.interp(season.lengths, point.grid, typical) < 0.5]
    if len(strays) > _TOO_MANY_STRAYS * len(season.lengths):
        estimates.warn(
            f"In {season}, {len(strays):,} fish (from {strays[0]:g} to {strays[-1]:g} cm) lie "
            "where no component does. A species or age may be missing from size_at_age."
        )


def _add_numbers(
    estimates: Estimates,
    season: Season,
    components: Components,
    draws: Draws,
    rng: np.random.Generator,
) -> None:
    measured, explained = len(season.lengths), 1 - draws["unexplained_share"][:, None]
    totals = {"fish": measured * explained}
    if season.sampled_fraction is not None:
        missed = rng.negative_binomial(measured, season.sampled_fraction, explained.shape)
        totals["expanded_fish"] = (measured + missed) * explained
    # Rounded so that a lone species has a share of exactly one.
    by_species = np.round(draws["share"] @ components.species_members.T, 9)
    for prefix, share, names in (
        ("", draws["share"], components.names),
        ("species_", by_species, components.species_names),
    ):
        estimates.add(f"{prefix}share", share, label=names, **season.keys)
        for name, total in totals.items():
            estimates.add(prefix + name, share * total, label=names, **season.keys)
    for name in ("unexplained_share", "misfit"):
        estimates.add(name, draws[name], **season.keys)
    bent = np.abs(draws["sample_z"].mean(axis=0)).max(axis=1) > 2.2
    if bent.any() or np.median(draws["misfit"]) > 1:
        estimates.warn(
            f"The reference lengths do not describe the sonar's fish in {season}, so the split "
            "may be wrong by more than its intervals show. Check the calibration and size_at_age."
        )


def _add_curves(
    estimates: Estimates,
    season: Season,
    components: Components,
    bins: Bins,
    draws: Draws,
    rng: np.random.Generator,
) -> None:
    unexplained, measured = draws["unexplained_share"][:, None], len(season.lengths)
    parts = draws["component"] * (draws["share"] * (1 - unexplained))[:, None, :]
    total = parts.sum(axis=2) + unexplained / parts.shape[1]
    keys = {
        "x": bins.middles[bins.first_recorded :, None],
        "label": components.names,
        **season.keys,
    }
    estimates.add_statistic("fitted_density", parts.mean(axis=0) * measured / BIN_CM, **keys)
    estimates.add_statistic(
        "component_probability", (parts / total[:, :, None]).mean(axis=0), **keys
    )

    # Chi-square means little where hardly a fish is expected.
    full = total.mean(axis=0) * measured >= 1
    replicated = rng.multinomial(measured, total / total.sum(axis=1, keepdims=True))[:, full]
    expected = measured * total[:, full]
    add_chi_square(
        estimates, f"lengths of {season}", bins.fish[full], replicated, expected, expected
    )
