"""Convergence diagnostics and the gate. The only module that touches ArviZ."""

from dataclasses import dataclass

import numpy as np

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001


@dataclass(frozen=True)
class Diagnostics:
    """One value for each quantity. A quantity that is known exactly has NaN and is exempt."""

    rhat: np.ndarray
    ess_bulk: np.ndarray
    ess_tail: np.ndarray
    finite: np.ndarray
    varies: np.ndarray


def diagnose(draws: np.ndarray) -> Diagnostics:
    """Rank-normalised R-hat and bulk and tail ESS of draws shaped (quantity, chain, draw)."""
    from arviz_stats.base import array_stats  # slow to import

    finite = np.asarray(np.isfinite(draws).all(axis=(1, 2)))
    varies = finite & (draws != draws[:, :1, :1]).any(axis=(1, 2))
    rhat, bulk, tail = np.full((3, len(draws)), np.nan)
    if varies.any():
        moving = draws[varies]
        with np.errstate(invalid="ignore", divide="ignore"):
            rhat[varies] = array_stats.rhat(moving)
            bulk[varies] = array_stats.ess(moving, method="bulk")
            tail[varies] = array_stats.ess(moving, method="tail", prob=(0.05, 0.95))
    return Diagnostics(rhat, bulk, tail, finite, varies)


def gate(diagnostics: Diagnostics, names: list[str], divergent_share: float) -> list[str]:
    """Why the fit has not converged; empty if it has."""
    misses = []
    if not diagnostics.finite.all():
        misses.append(f"{names[int(np.argmin(diagnostics.finite))]} has draws that are not finite")
    varying = np.flatnonzero(diagnostics.varies)
    if varying.size:
        # argmax and argmin both pick a NaN first, and a NaN fails each comparison below.
        worst = varying[np.argmax(diagnostics.rhat[varying])]
        if not diagnostics.rhat[worst] <= MAX_RHAT:
            misses.append(
                f"R-hat of {names[worst]} is {diagnostics.rhat[worst]:.3f} (> {MAX_RHAT})"
            )
        for kind, ess in (("bulk", diagnostics.ess_bulk), ("tail", diagnostics.ess_tail)):
            worst = varying[np.argmin(ess[varying])]
            if not ess[worst] >= MIN_ESS:
                misses.append(f"{kind} ESS of {names[worst]} is {ess[worst]:.0f} (< {MIN_ESS})")
    if divergent_share > MAX_DIVERGENT_SHARE:
        misses.append(
            f"{divergent_share:.2%} of transitions diverged (> {MAX_DIVERGENT_SHARE:.1%})"
        )
    return misses
