"""The Dagster runs that bring a project up to date."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

import dagster as dg

from ..assets.fit_assets import FORCE_TAG
from ..assets.graph import dataset_key
from ..assets.planning import Target

_RANGE = "dagster/asset_partition_range"


@dataclass(frozen=True)
class Step:
    job: str
    catchment: str | None = None
    assets: list[dg.AssetKey] | None = None
    tags: dict[str, str] = field(default_factory=dict)


INGEST = Step("ingest")
REPORT = Step("write_report")


def fit_step(target: Target, force: bool = False) -> Step:
    return Step(f"fit_{target.model}", target.catchment, tags={FORCE_TAG: "true"} if force else {})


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
