"""The fit under the names that users read, and that the scenarios are simulated from."""

import numpy as np

from ....stan.sampler import Draws
from ..core.checks import P_VALUE
from ..core.estimates import Estimates
from ..core.layout import with_total
from ..core.model import Variable
from ..nested import redds
from .history import History

ORIGINS = ("wild", "stocked_fry", "stocked_eggs")
_DENSITY = "fry per m2"
_SCALARS = {
    "return_rate_shift": Variable("The historical return rate over the recent one.", "ratio"),
    "would_have_returned": Variable(
        "Share of the catch below that would have arrived.", "fraction"
    ),
    "habitat_weight": Variable(
        "Weight of habitat, against homing, in where adults go.", "fraction"
    ),
}
VARIABLES = {
    **redds.VARIABLES,
    **_SCALARS,
    "adult_returns": Variable(
        "Adults that reached the lowest unit, or would have if not caught.", "fish"
    ),
    "fry_density": Variable("Median autumn density over a unit, by origin (the label).", _DENSITY),
    "site_density": Variable("Autumn density at an electrofishing site (the label).", _DENSITY),
    "fry_return_rate": Variable(
        "From autumn fry to adult; with no year, the recent rate.", "fraction"
    ),
    "max_fry_density": Variable("Beverton-Holt ceiling of wild fry.", _DENSITY),
    "max_fry_per_spawner": Variable("Beverton-Holt slope of wild fry.", "fry per spawner"),
    "zone_effect": Variable("Log productivity of a unit's zone.", "log"),
    "stocked_survival": Variable("Autumn fry per fry released, with no crowding.", "ratio"),
    "egg_survival": Variable("Autumn fry per incubator egg.", "fraction"),
    "fry_sd": Variable("Sd of a unit's log density about its expectation, by origin.", "log"),
    "site_sd": Variable("Sd of log density between sites, by origin.", "log"),
    "passage_discrepancy": Variable("A barrier's effect on the logit chance of passing.", "logit"),
}
STATISTICS = {
    **P_VALUE,
    "shift_probability": Variable(
        "Chance that this was the first year at the recent rate.", "probability"
    ),
}


def add_parameters(estimates: Estimates, history: History, draws: Draws) -> None:
    units, zone_effect = history.river.units, draws["zone_effect"][:, history.river.zone]
    for name in _SCALARS:
        estimates.add(name, draws[name])
    estimates.add("zone_effect", zone_effect, unit=units)
    by_zone = {
        "max_fry_density": "max_fry_density",
        "max_fry_per_spawner": "fry_per_spawner",
        "stocked_survival": "stocked_survival",
    }
    for name, parameter in by_zone.items():
        estimates.add(name, draws[parameter][:, None] * np.exp(zone_effect), unit=units)
    estimates.add("egg_survival", draws["egg_survival"])
    estimates.add("passage_discrepancy", draws["passage_discrepancy"], unit=units[1:])
    for name in ("fry_sd", "site_sd"):
        estimates.add(name, draws[name], label=ORIGINS)


def add_life_cycle(
    estimates: Estimates, history: History, draws: Draws, rng: np.random.Generator
) -> None:
    years, size = history.years, len(draws["wild"])
    estimates.add("adult_returns", draws["adult_returns"], year=years)

    def by_year_and_unit(name: str) -> np.ndarray:
        return draws[name].reshape(size, -1, len(years)).transpose(0, 2, 1)

    fry = (
        draws["wild"] * history.fry_habitat,
        by_year_and_unit("stocked") * history.stocked_area,
        by_year_and_unit("egg_yield") * history.eggs,
    )
    area = np.maximum(with_total(history.fry_habitat), 1)
    for label, numbers in zip(ORIGINS, fry, strict=True):
        density = with_total(numbers) / area
        estimates.add_series(
            "fry_density", density, years + 1, [*history.river.units, None], label=label
        )

    later, log_density = years[history.n_initial :], draws["shift_log_density"]
    chance = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    chance /= chance.sum(axis=1, keepdims=True)
    estimates.add_statistic("shift_probability", chance.mean(axis=0), year=later[1:])
    last_historical = np.argmax(log_density + rng.gumbel(size=log_density.shape), axis=1)
    historical = np.arange(len(later)) <= last_historical[:, None]
    factor = np.where(historical, draws["return_rate_shift"][:, None], 1)
    estimates.add("fry_return_rate", draws["fry_return_rate"][:, None] * factor, year=later)
    estimates.add("fry_return_rate", draws["fry_return_rate"])
