"""The Dagster runs that bring a project up to date."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

import dagster as dg

from ..assets.fit_assets import FORCE_TAG, PROGRAM_TAG
from ..assets.graph import dataset_key
from ..assets.models.core.fitting import Sampling
from ..assets.planning import Target, program_hash

SAMPLING_TAG = "salmo/sampling"
_RANGE = "dagster/asset_partition_range"


@dataclass(frozen=True)
class Step:
    job: str
    catchment: str | None = None
    assets: list[dg.AssetKey] | None = None
    tags: dict[str, str] = field(default_factory=dict)


INGEST = Step("ingest")
REPORT = Step("write_report")


def fit_step(target: Target, sampling: Sampling, force: bool = False) -> Step:
    """The tags tell whichever machine makes the fit exactly what was meant."""
    tags = {
        SAMPLING_TAG: json.dumps(
            {"engine": sampling.engine, "seed": sampling.seed, "quick": sampling.quick}
        ),
        PROGRAM_TAG: program_hash(target.model),
    }
    return Step(
        f"fit_{target.model}", target.catchment, tags=tags | ({FORCE_TAG: "true"} if force else {})
    )


def validation_steps(
    instance: dg.DagsterInstance, changed: Iterable[tuple[str, str]]
) -> list[Step]:
    """One run for each stretch of catchments in which the same datasets changed."""
    datasets: dict[str, list[str]] = {}
    for dataset, catchment in sorted(changed):
        datasets.setdefault(catchment, []).append(dataset)
    instance.add_dynamic_partitions("catchment", sorted(datasets))
    steps = []
    for names, stretch in groupby(instance.get_dynamic_partitions("catchment"), datasets.get):
        if names:
            first, *rest = stretch
            tags = {f"{_RANGE}_start": first, f"{_RANGE}_end": rest[-1]} if rest else {}
            steps.append(
                Step("validate", None if rest else first, [*map(dataset_key, names)], tags)
            )
    return steps
