"""The second stage: one unit's spawners in every year, given each draw of the first stage.

The years without a counter must not inform the redd ratio or the surveyed fraction, and Stan has
no cut. So each first-stage draw gets a short Markov chain of its own, all run side by side, and
the last state of each is kept. Alternate Stan chains start these from opposite extremes, so that
R-hat exposes a second stage that is too short.
"""

from dataclasses import dataclass

import numpy as np

from .settings import ReddPriors


@dataclass(frozen=True)
class Observation:
    """First-stage draws for one unit, each shaped (draw,)."""

    log_ratio: np.ndarray
    shape: np.ndarray
    mean_logit_fraction: np.ndarray
    fraction_sd: np.ndarray


def sample_spawners(
    rng: np.random.Generator,
    redds: np.ndarray,
    fraction: np.ndarray,
    known: np.ndarray,
    observation: Observation,
    priors: ReddPriors,
    start_sd: np.ndarray,
    sweeps: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Spawners (draw, year), and the median and log sd of their lognormal (draw,).

    `redds`, `fraction` and `known` spawners are by year, with NaN for unknown.
    """
    latent = np.isfinite(redds) & np.isnan(known)
    chains = _Chains(rng, redds[latent], fraction[latent], known[known > 0], observation, priors)
    chains.sd = start_sd.astype(np.float32)
    for _ in range(sweeps):
        chains.move_fractions()
        chains.move_years()
        chains.move_lognormal()
        chains.move_all_together()

    log_spawners = rng.normal(chains.level, chains.sd, (len(redds), len(start_sd)))
    log_spawners[latent] = chains.log_spawners
    spawners = np.where(np.isnan(known), np.exp(log_spawners.T), known)
    return spawners, np.exp(chains.level), chains.sd


class _Chains:
    """Arrays are (year, draw) or (draw,), in single precision for speed."""

    def __init__(
        self,
        rng: np.random.Generator,
        redds: np.ndarray,
        fraction: np.ndarray,
        known: np.ndarray,
        observation: Observation,
        priors: ReddPriors,
    ) -> None:
        self.rng, self.priors = rng, priors
        self.redds = redds.astype(np.float32)[:, None]
        self.log_known = np.log(known, dtype=np.float32)[:, None]
        self.unrecorded = np.isnan(fraction)[:, None]
        self.log_ratio = observation.log_ratio.astype(np.float32)
        self.shape = observation.shape.astype(np.float32)
        self.mean_logit = observation.mean_logit_fraction.astype(np.float32)
        self.fraction_sd = observation.fraction_sd.astype(np.float32)
        self.size = (len(redds), len(self.shape))
        self.recorded = np.log(np.nan_to_num(fraction, nan=1), dtype=np.float32)[:, None]
        self.log_fraction = self._fresh_fractions()
        self.log_spawners = np.log(self.redds + 0.5) - self.log_fraction - self.log_ratio
        self.precision = 1 / (1 / self.shape + 1 / (self.redds + 0.5))
        self.level = self._all_years().mean(axis=0)
        self.sd = np.ones_like(self.level)

    def move_fractions(self) -> None:
        """Trade an unrecorded fraction against spawners, leaving the expected redds alone."""
        if not self.unrecorded.any():
            return
        fresh = self._fresh_fractions()
        proposed = self.log_spawners + self.log_fraction - fresh
        accept = self._accept(self._year_prior(proposed) - self._year_prior(self.log_spawners))
        self.log_spawners = np.where(accept, proposed, self.log_spawners)
        self.log_fraction = np.where(accept, fresh, self.log_fraction)

    def move_years(self) -> None:
        step = 2.4 * self._normal(self.size) / np.sqrt(self.precision + self.sd**-2)
        proposed = self.log_spawners + step
        gain = self._year_prior(proposed) - self._year_prior(self.log_spawners)
        accept = self._accept(gain + self._likelihood_gain(step))
        self.log_spawners = np.where(accept, proposed, self.log_spawners)

    def move_lognormal(self) -> None:
        """Update level and sd given the years. This mixes well when the surveys are precise."""
        years = self._all_years()
        mean, scale = self.priors.typical_spawners.pair
        precision = len(years) / self.sd**2 + scale**-2
        centre = (years.sum(axis=0) / self.sd**2 + mean / scale**2) / precision
        self.level = centre + self._normal(centre.shape) / np.sqrt(precision)
        # Proposed from the conditional under a flat prior on log sd, so only the prior is left.
        squares = ((years - self.level) ** 2).sum(axis=0)
        proposed = np.sqrt(squares / self.rng.chisquare(len(years), len(squares)), dtype=np.float32)
        gain = self._sd_prior(proposed) - self._sd_prior(self.sd)
        self.sd = np.where(self._accept(gain), proposed, self.sd)

    def move_all_together(self) -> None:
        """Shift and stretch all years with level and sd. This mixes well when they are noisy."""
        scale = 1 / np.sqrt(self.precision.sum(axis=0) + (len(self.log_known) + 1) / self.sd**2)
        level = self.level + 1.7 * scale * self._normal(scale.shape)
        stretch = np.exp(self._normal(scale.shape) * np.float32(1.5 / np.sqrt(self.size[0] + 2)))
        sd = self.sd * stretch
        back = 1 / np.sqrt(self.precision.sum(axis=0) + (len(self.log_known) + 1) / sd**2)
        shift = (level - self.level) / 1.7
        gain = np.log(scale / back) + ((shift / scale) ** 2 - (shift / back) ** 2) / 2
        proposed = level + (self.log_spawners - self.level) * stretch
        gain += self._likelihood_gain(proposed - self.log_spawners).sum(axis=0)
        gain += self._rest(level, sd) - self._rest(self.level, self.sd)
        accept = self._accept(gain)
        self.log_spawners = np.where(accept, proposed, self.log_spawners)
        self.level, self.sd = np.where(accept, level, self.level), np.where(accept, sd, self.sd)

    def _likelihood_gain(self, step: np.ndarray) -> np.ndarray:
        """Change in the negative binomial log likelihood when log spawners move by `step`."""
        expected = np.exp(np.clip(self.log_spawners + self.log_fraction + self.log_ratio, -60, 40))
        share = expected / (self.shape + expected)
        change = np.maximum(share * np.expm1(np.minimum(step, 40)), np.float32(-1 + 1e-7))
        # Two log1p terms, because single precision cannot subtract large, nearly equal ones.
        rest = self.shape / (self.shape + expected) * np.expm1(np.minimum(-step, 40))
        rest = np.maximum(rest, np.float32(-1 + 1e-7))
        return -self.redds * np.log1p(rest) - self.shape * np.log1p(change)

    def _rest(self, level: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Log density of the priors and of the counted years."""
        mean, scale = self.priors.typical_spawners.pair
        counted = (-(((self.log_known - level) / sd) ** 2) / 2 - np.log(sd)).sum(axis=0)
        return counted - ((level - mean) / scale) ** 2 / 2 + self._sd_prior(sd)

    def _sd_prior(self, sd: np.ndarray) -> np.ndarray:
        mean, scale = self.priors.spawners_sd.pair
        return -(((np.log(sd) - mean) / scale) ** 2) / 2

    def _year_prior(self, log_spawners: np.ndarray) -> np.ndarray:
        return -(((log_spawners - self.level) / self.sd) ** 2) / 2

    def _all_years(self) -> np.ndarray:
        known = np.broadcast_to(self.log_known, (len(self.log_known), self.size[1]))
        return np.concatenate([self.log_spawners, known])

    def _fresh_fractions(self) -> np.ndarray:
        logits = self.mean_logit + self.fraction_sd * self._normal(self.size)
        drawn = -np.log1p(np.exp(np.minimum(-logits, 60)))
        return np.where(self.unrecorded, drawn, self.recorded)

    def _normal(self, size: tuple[int, ...]) -> np.ndarray:
        return self.rng.standard_normal(size, dtype=np.float32)

    def _accept(self, gain: np.ndarray) -> np.ndarray:
        return gain > -self.rng.standard_exponential(gain.shape, dtype=np.float32)
