"""The Stan mixture's data: binned lengths, and how far each reference density may be wrong."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.fractions import inverse_logit
from .components import AgeClass, Components, normal_mixture
from .lengths import Calibration
from .settings import SonarSettings

BIN_CM = 2
_POINTS_PER_BIN = 4
# For mean, spread, skew and peakedness: what is known of fish lengths in general, as a number of
# fish. Without it a sample of two could take any shape at all.
_PRIOR_FISH = np.array([0, 8, 20, 20])
_TILTS = len(_PRIOR_FISH)
# A sample of this size trusts its kernel density and a normal curve equally.
_HALF_TRUST = 50
# A larger season is given the weight of this many fish. Beyond it the references set the
# uncertainty, and more fish would only read meaning into their smallest bumps.
_MOST_FISH = 10_000


@dataclass(frozen=True)
class Bins:
    edges: np.ndarray
    first_recorded: int
    # Fish in each recorded bin.
    fish: np.ndarray

    @classmethod
    def of(cls, lengths: np.ndarray, minimum: float, top: float) -> "Bins":
        """Each fish is spread over the interval that it was rounded from.

        Otherwise lengths taken to the inch would leave some bins empty and others overfull.
        """
        values, counts = np.unique(lengths, return_counts=True)
        gaps = np.diff(values, append=values[-1] + 0.1)
        step = min(np.quantile(gaps, 0.5, weights=counts, method="inverted_cdf"), 5)
        cut = max(min(values[0] - step / 2, minimum + step / 2), 0)
        below = int(cut // BIN_CM)
        edges = np.arange(cut - below * BIN_CM, top + BIN_CM, BIN_CM)
        shorter = np.clip((edges[below:, None] - values) / step + 0.5, 0, 1) @ counts
        return cls(edges, below, np.diff(np.append(0, shorter[1:])))

    @property
    def middles(self) -> np.ndarray:
        return self.edges[:-1] + BIN_CM / 2


def stan_data(
    components: Components,
    calibration: Calibration,
    bins: Bins,
    settings: SonarSettings,
) -> dict[str, Any]:
    def log_reference(at: Calibration) -> np.ndarray:
        return np.log(np.column_stack([_reference(c, at, bins) for c in components.classes]))

    def tilt(name: str, error: float) -> np.ndarray:
        value = getattr(calibration, name)
        up, down = (
            replace(calibration, **{name: value * np.exp(step)}) for step in (error, -error)
        )
        return np.clip((log_reference(up) - log_reference(down)) / 2, -4, 4)

    central = log_reference(calibration)
    tilts = [
        _sample_tilts(c, calibration, np.exp(d), bins)
        for c, d in zip(components.classes, central.T, strict=True)
    ]
    data = {
        "n_bins": len(central),
        "first_recorded": bins.first_recorded + 1,
        "fish": bins.fish * min(1, _MOST_FISH / bins.fish.sum()),
        "n_classes": len(components.classes),
        "log_reference": central,
        "n_tilts": _TILTS,
        "sample_tilt": np.stack(tilts, axis=2),
        "calibration_tilt": np.stack(
            [tilt("slope", calibration.slope_error), tilt("cv", calibration.cv_error)]
        ),
        "n_components": len(components.names),
        "pooling": components.pooling,
        "n_species": len(components.species_names),
        "species_members": components.species_members,
        "concentration": _concentration(components),
        **settings.priors.as_data(),
    }
    return data | _whitening(data)


def _concentration(components: Components) -> np.ndarray:
    """Flat over a species' components, but less for those that are rare in the reference sample.

    Otherwise an age seen once could pass for a common age of another species.
    """
    sampled = np.array([len(c.lengths) for c in components.classes]) @ (components.pooling > 0)
    members = components.species_members
    usual = (members @ sampled / members.sum(axis=1)) @ members
    return np.clip(sampled / usual, 0.25, 1)


def _whitening(data: dict[str, Any]) -> dict[str, Any]:
    """A rough normal approximation. Many fish tie the parameters together along narrow ridges."""
    from scipy.optimize import least_squares

    n_shares, fish = data["n_components"], data["fish"]
    start = np.zeros(3 + n_shares + _TILTS * data["n_classes"])
    start[0] = np.log(np.divide(*data["prior_unexplained_share"]))

    def residuals(theta: np.ndarray) -> np.ndarray:
        tilt = np.einsum(
            "jbc,jc->bc",
            data["sample_tilt"],
            3 * np.tanh(theta[3 + n_shares :] / 2.7).reshape(_TILTS, -1),
        )
        tilt += np.einsum("jbc,j->bc", data["calibration_tilt"], theta[1:3])
        density = np.exp(data["log_reference"] + tilt)
        pooled = (density / density.sum(axis=0))[data["first_recorded"] - 1 :] @ data["pooling"]
        weights, stray = np.exp(theta[3 : 3 + n_shares]), inverse_logit(theta[0])
        chance = (1 - stray) * (
            pooled / pooled.sum(axis=0)
        ) @ weights / weights.sum() + stray / len(fish)
        return np.sqrt(fish.sum() * chance + 0.375) * 2 - np.sqrt(fish + 0.375) * 2

    # From a loose fit to a tight one, stopping at the misfit that the residuals show.
    theta, slopes, inflation = start, np.eye(len(start)), 30.0
    for _ in range(4):
        best = least_squares(
            lambda trial, by=inflation: np.append(residuals(trial) / np.sqrt(by), trial - start),
            theta,
            bounds=(start - 12, start + 12),
            ftol=1e-2,
            max_nfev=10,
        )
        theta, slopes = best.x, best.jac
        inflation = max(np.sum(residuals(theta) ** 2) / max((fish > 0).sum(), 1), 1)
    values, vectors = np.linalg.eigh(slopes.T @ slopes)
    # The symmetric root keeps each coordinate close to one parameter, for Stan to rescale.
    whitening = vectors / np.sqrt(values) @ vectors.T
    return {"n_parameters": len(start), "centre": theta, "whitening": whitening}


def _reference(sample: AgeClass, calibration: Calibration, bins: Bins) -> np.ndarray:
    """The share of a class in each bin.

    A plain kernel density is too wide by its bandwidth, and lumpy if the sample is small. Thousands
    of sonar fish would take both for fact. So the kernels are drawn in to restore the variance,
    and blended with a normal curve.
    """
    lengths, counts = np.unique(sample.lengths, return_counts=True)
    mean = sample.lengths.mean()
    shrink = sample.sd / np.sqrt(sample.lengths.var() + sample.bandwidth**2)
    trust = len(sample.lengths) / (len(sample.lengths) + _HALF_TRUST)
    centres = calibration.slope * np.append(mean + shrink * (lengths - mean), mean)
    widths = calibration.slope * np.append(
        np.full(len(lengths), shrink * sample.bandwidth), sample.sd
    )
    weights = np.append(trust * counts / counts.sum(), 1 - trust)
    step = BIN_CM / _POINTS_PER_BIN
    at = bins.edges[:-1, None] + step * (np.arange(_POINTS_PER_BIN) + 0.5)
    sds = np.maximum(np.hypot(widths, calibration.cv * centres), step / 2)
    mass = normal_mixture(at.ravel(), centres, sds, weights).reshape(at.shape).sum(axis=1)
    return np.maximum(mass / mass.sum(), 1e-40)


def _sample_tilts(
    sample: AgeClass, calibration: Calibration, mass: np.ndarray, bins: Bins
) -> np.ndarray:
    """(tilt, bin). Along orthonormal directions, a sample of n leaves an sd of 1 / sqrt(n)."""
    mean = mass @ bins.middles
    sd = max(np.sqrt(mass @ (bins.middles - mean) ** 2), BIN_CM / 2)
    score = (bins.middles - mean) / sd
    # Bounded, so that no tilt can raise a far tail above the body of the distribution.
    near, bent = np.clip(score, -4, 4), np.tanh(score / 2)
    shapes = np.column_stack([np.ones_like(score), near, np.tanh(near**2 / 8), bent**3, bent**4])
    weight = np.sqrt(0.999 * mass + 0.001 * np.exp(-(score**2) / 2) / np.exp(-(score**2) / 2).sum())
    triangle = np.linalg.qr(weight[:, None] * shapes).R
    directions = np.linalg.solve(triangle.T, shapes.T)[1:]
    # The sonar's blur hides part of the error, and more of it the finer the detail.
    sharpness = min(calibration.slope * sample.sd / sd, 1) ** np.arange(1, _TILTS + 1)
    return directions * (sharpness / np.sqrt(len(sample.lengths) + _PRIOR_FISH))[:, None]


def inits(data: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    return {"whitened": rng.normal(0, 0.5, data["n_parameters"]), "misfit": rng.lognormal()}
