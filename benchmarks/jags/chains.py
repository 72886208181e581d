"""Run a JAGS twin until it passes Salmo's gate, or until its time is up."""

from dataclasses import dataclass

import numpy as np

from salmo.stan.diagnostics import Diagnostics, diagnose, gate

from .session import Session

_FIRST_DRAWS = 250
_GROWTH = 1.4
# Beyond this many numbers every second draw is dropped. Only slow chains get so long.
_MOST_NUMBERS = 12_000_000


@dataclass(frozen=True)
class Run:
    # (quantity, chain, draw)
    draws: np.ndarray
    diagnostics: Diagnostics
    seconds: float
    passed: bool


def run_to_gate(session: Session, names: list[str], keep: np.ndarray, seconds: float) -> Run:
    """`keep` marks which of the named variables' elements count."""

    def more(count: int, thin: int) -> np.ndarray:
        return np.concatenate(list(session.extend(names, count, thin).values()))[keep]

    adapting, thin = session.seconds, 1
    draws = more(_FIRST_DRAWS, thin)
    while True:
        # JAGS is given whichever suits it better: no further burn-in, or half of the chain.
        halves = (draws, draws[:, :, draws.shape[2] // 2 :])
        runs = [_judged(part, session.seconds) for part in halves]
        best = max(runs, key=lambda run: (run.passed, np.nanmin(run.diagnostics.ess_bulk)))
        share = min(_GROWTH - 1, (seconds - session.seconds) / (session.seconds - adapting))
        if best.passed or share < 0.05:
            return best
        if draws.size > _MOST_NUMBERS:
            draws, thin = draws[:, :, ::2], thin * 2
        draws = np.concatenate([draws, more(int(share * draws.shape[2]), thin)], axis=2)


def _judged(draws: np.ndarray, seconds: float) -> Run:
    diagnostics = diagnose(draws)
    passed = diagnostics.varies.all() and not gate(diagnostics, [""] * len(draws), 0)
    return Run(draws, diagnostics, seconds, bool(passed))
