"""Dagster's own record of runs, kept inside the project."""

from pathlib import Path

import dagster as dg

from ..sql.lake import Lake
from .project import write_if_absent

# Names a lock that the process in charge of a run holds for as long as it lives.
OWNER_TAG = "salmo/owner"
UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
_SETTINGS = b"""\
telemetry:
  enabled: false
nux:
  enabled: false
# One fit already keeps several cores busy. Raise this on a large machine.
concurrency:
  runs:
    max_concurrent_runs: 2
run_queue:
  dequeue_interval_seconds: 1
retention:
  sensor:
    purge_after_days:
      skipped: 1
      failure: 7
"""


def dagster_home(root: Path) -> Path:
    home = root / "lake" / "dagster"
    write_if_absent(home / "dagster.yaml", _SETTINGS)
    return home


def open_instance(root: Path) -> dg.DagsterInstance:
    # Two processes creating Dagster's databases at once trip over each other.
    with Lake(root / "lake").lock("dagster"):
        instance = dg.DagsterInstance.from_config(str(dagster_home(root)))
        instance.all_asset_keys()
    return instance


def fail_abandoned_runs(
    instance: dg.DagsterInstance, root: Path, service_too: bool = False
) -> None:
    """A killed process leaves its run marked as in progress. `service_too` is for a new service."""
    lake = Lake(root / "lake")
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED)):
        owner = run.tags.get(OWNER_TAG)
        if service_too if owner is None else not lake.is_locked(owner):
            instance.report_run_failed(run, "The process in charge of this run has ended.")
