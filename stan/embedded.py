"""The engine that needs no compiler: stanli."""

import os

import stanli

from .jobs import Chains, Job


def sample(job: Job) -> Chains:
    model = stanli.Model(stan_code=job.source, data=dict(job.data), seed=job.seed)
    effort = job.effort
    fit = model.sample(
        chains=effort.chains,
        parallel_chains=min(effort.chains, os.cpu_count() or 1),
        seed=job.seed,
        warmup=effort.warmup,
        samples=effort.iterations,
        thin=effort.thin,
        delta=effort.adapt_delta,
        max_depth=effort.max_depth,
        metric=effort.metric,
        inits=job.inits and [model.unconstrain(dict(values)) for values in job.inits],
        refresh=50,
    )
    variables = {name: fit.draws(name) for name in fit.variables}
    return Chains(variables, int(fit.divergences.sum()), effort.chains * effort.iterations)
