"""Carries out steps in this process, as runs that the Dagster UI shows."""

import uuid
from contextlib import ExitStack

import dagster as dg

from ..assets.planning import Target
from ..assets.workspace import Workspace
from .definitions import build_defs
from .instance import OWNER_TAG, fail_abandoned_runs, open_instance
from .steps import INGEST, REPORT, Step, fit_step, validation_steps

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class Runner:
    def __init__(self, workspace: Workspace) -> None:
        self._owner, self._stack = f"run-{uuid.uuid4().hex}", ExitStack()
        self._stack.enter_context(workspace.lake.lock(self._owner, single_use=True))
        self._instance = self._stack.enter_context(open_instance(workspace.root))
        fail_abandoned_runs(self._instance, workspace.root)
        self._definitions = build_defs(workspace)

    def close(self) -> None:
        self._stack.close()

    def ingest(self) -> None:
        self._execute(INGEST)

    def validate(self, changed: list[tuple[str, str]]) -> None:
        for step in validation_steps(self._instance, changed):
            self._execute(step)

    def report(self) -> None:
        self._execute(REPORT)

    def fit(self, target: Target, force: bool) -> None:
        if target.catchment:
            self._instance.add_dynamic_partitions("catchment", [target.catchment])
        try:
            self._execute(fit_step(target, force))
        except dg.Failure:
            return  # a fit that missed the gate: the lake holds the reason

    def _execute(self, step: Step) -> None:
        self._definitions.resolve_job_def(step.job).execute_in_process(
            _QUIET,
            self._instance,
            partition_key=step.catchment,
            asset_selection=step.assets,
            tags=step.tags | {OWNER_TAG: self._owner},
        )
