"""Each site's own density, and a check of how sites vary about their units."""

from typing import Any

import numpy as np
import polars as pl

from ....stan.sampler import Draws
from ..core.checks import add_chi_square
from ..core.estimates import Estimates


def add_sites(
    estimates: Estimates,
    sites: pl.DataFrame,
    data: dict[str, Any],
    draws: Draws,
    rng: np.random.Generator,
) -> None:
    share = draws["stocked_site_share"]
    stocking_chance = np.stack([np.ones_like(share), share, 1 - share])
    shared = (data["calibration_sd"] * draws["calibration_z"]).T
    means, variances = np.ascontiguousarray(draws["site_normals"].T)
    log_density, scores = np.empty((2, len(sites), len(share)))
    for terms in np.split(
        np.arange(data["n_terms"]), np.flatnonzero(np.diff(data["term_site"])) + 1
    ):
        site, normals = data["term_site"][terms[0]] - 1, data["term_normal"][terms] - 1
        log_density[site], scores[site] = _draw_site(
            reading=data["reading"][site] - shared[data["site_method"][site] - 1],
            noise=data["reading_variance"][site],
            is_limit=not sites["caught"][int(site)],
            mean=means[normals],
            variance=variances[normals],
            weight=data["term_weight"][terms, None]
            * stocking_chance[data["term_stocking"][terms] - 1],
            rng=rng,
        )
    unit, year, label = (sites[name].to_list() for name in ("unit", "year", "site"))
    estimates.add("site_density", np.exp(log_density.T), unit=unit, year=year, label=label)
    replicated = rng.standard_normal(scores.T.shape)
    add_chi_square(estimates, "site densities", scores.T, replicated, np.zeros(1), np.ones(1), unit)


def _draw_site(
    *,
    reading: np.ndarray,
    noise: float,
    is_limit: bool,
    mean: np.ndarray,
    variance: np.ndarray,
    weight: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Its log density, and its reading's z-score within its normal. Mixtures are (term, draw)."""
    from scipy.special import log_ndtr, ndtri_exp

    z = (reading - mean) / np.sqrt(variance + noise)
    log_chance = log_ndtr(z) if is_limit else -(z**2 + np.log(variance + noise)) / 2
    running = np.cumsum(weight * np.exp(log_chance - log_chance.max(axis=0)), axis=0)
    chosen = (running < running[-1] * rng.random(len(reading))).sum(axis=0), np.arange(len(reading))
    mean, variance, z = mean[chosen], variance[chosen], z[chosen]
    if is_limit:  # an empty site's reading is only known to lie below it
        z = ndtri_exp(log_chance[chosen] - rng.exponential(size=len(z)))
    sd = np.sqrt(variance + noise)
    return rng.normal(mean + z * variance / sd, np.sqrt(variance * noise) / sd), z
