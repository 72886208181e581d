"""How often 90% intervals hold the simulated truth: python benchmarks/coverage.py STUDY [RUNS]"""

import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from salmo.assets.models import MODELS
from salmo.assets.models.core.estimates import Estimates
from salmo.assets.models.core.model import Inputs
from salmo.examples.simulations import Simulation
from salmo.examples.simulations.lifecycle import simulate_lifecycle
from salmo.stan.sampler import Sampler

Hits = dict[str, np.ndarray]


def estimate(name: str, simulation: Simulation, seed: int, **settings: object) -> Estimates:
    """Short chains and no gate: a 90% interval needs far fewer draws than R-hat does."""
    model = MODELS[name]
    effort = replace(model.effort, chains=2, warmup=400, draws=500, thin=min(model.effort.thin, 2))
    inputs = Inputs(None, model.settings_type.model_validate(settings), simulation.tables)
    return model.estimate(inputs, Sampler("embedded", effort, seed))


def covered(draws: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """For each quantity that is not known exactly."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return ((low <= np.ravel(truth)) & (np.ravel(truth) <= high))[~np.isclose(low, high, 1e-9, 0)]


def lifecycle(seed: int) -> Hits:
    units, years = 2 + seed % 3, 24 + 4 * (seed % 4)
    simulation = simulate_lifecycle(seed, units, years)
    estimates = estimate("lifecycle", simulation, seed, return_lags=(2, 3, 4))
    truth, hits = dict(simulation.truth), {}
    returns = truth.pop("pre_fishery_abundance")
    series = {
        "spawners": ("spawners", None, truth.pop("spawners")),
        "pre-fishery abundance": ("pre_fishery_abundance", None, returns[:years]),
        "forecast": ("pre_fishery_abundance", "forecast", returns[years:]),
    }
    for title, (variable, label, values) in series.items():
        keys, draws = estimates.select(variable, label=label)
        hits[title] = covered(draws[:, keys["unit"].is_not_null().to_numpy()], values)
    hits["parameters"] = np.hstack([covered(estimates.select(n)[1], truth[n]) for n in truth])
    return hits


STUDIES: dict[str, Callable[[int], Hits]] = {"lifecycle": lifecycle}

if __name__ == "__main__":
    runs = int(sys.argv[2]) if len(sys.argv) > 2 else 40
    shares = defaultdict(list)
    for run in range(runs):
        for title, hits in STUDIES[sys.argv[1]](run).items():
            shares[title].append(hits.mean())
    print("| Quantity | Coverage | Standard error |\n|---|---|---|")
    for title, values in shares.items():
        print(f"| {title} | {np.mean(values):.1%} | {np.std(values, ddof=1) / runs**0.5:.1%} |")
