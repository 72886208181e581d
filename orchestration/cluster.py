"""Dagster's Dask executor, fitted to many runs of one job on one standing cluster."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import dagster as dg
from dagster_dask.executor import DaskExecutor, query_on_dask_worker
from distributed import Client

from ..assets.turns import inside_dagster, outside_dagster
from .errors import UsageError


def connect(scheduler: str) -> Client:
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, TypeError, RuntimeError) as error:
        raise UsageError(
            f"Cannot reach the Dask scheduler at {scheduler} ({error}). Start it, or correct "
            "[dask] in salmo.toml."
        ) from None


def portable_job(root: Path, name: str) -> Any:
    """A job that any process which sees the project folder can rebuild."""
    return dg.build_reconstructable_job(
        f"{__package__}.definitions", "project_job", (str(root), name), None, str(root / "lake")
    )


def cluster_executor(root: Path, scheduler: str) -> dg.ExecutorDefinition:
    @dg.executor(name="dask", requirements=dg.multiple_process_executor_requirements())
    def executor(_: dg.InitExecutorContext) -> dg.Executor:
        return _ClusterExecutor(root, scheduler)

    return executor


class _ClusterExecutor(DaskExecutor):
    """Dagster names a Dask task after its job and step alone, and Dask runs a name only once.

    Two catchments fitted at the same time would then be one task, so here the run is named too.
    """

    def __init__(self, root: Path, scheduler: str) -> None:
        super().__init__("existing", {"address": scheduler})
        self._root, self._scheduler = root, scheduler

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        run, futures = plan_context.dagster_run, {}
        with connect(self._scheduler) as client:
            for level in execution_plan.get_steps_to_execute_by_level():
                for step in level:
                    earlier = [key for given in step.step_inputs for key in given.dependency_keys]
                    futures[step.key] = client.submit(
                        _run_step,
                        [futures[key] for key in earlier if key in futures],
                        portable_job(self._root, run.job_name),
                        run,
                        plan_context.run_config,
                        [step.key],
                        plan_context.instance.get_ref(),
                        execution_plan.known_state,
                        key=f"{step.key}-{run.run_id}",
                    )
            for future in futures.values():
                with outside_dagster():
                    events = future.result()
                yield from events


def _run_step(*arguments: Any) -> Sequence[dg.DagsterEvent]:
    """On a worker, which may have several threads."""
    with inside_dagster():
        return query_on_dask_worker(*arguments)
