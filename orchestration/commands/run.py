from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import click

from ...assets.fit_history import FitHistory, Need
from ...assets.ingest import problem_sentence, waiting
from ...assets.models import MODELS
from ...assets.planning import Key, Planner, Target, record_plan
from ...assets.workspace import Workspace
from ...data_quality.names import fold, suggest
from ...sql import arrivals, datasets, fits
from ..display import progress_bar, say, show_table
from ..errors import UsageError

if TYPE_CHECKING:
    from ..runner import Runner

_PROBLEMS_SHOWN = 10


@dataclass(frozen=True)
class Choice:
    models: tuple[str, ...] = ()
    catchments: tuple[str, ...] = ()
    force: bool = False
    no_fit: bool = False


def run_project(workspace: Workspace, choice: Choice, recap: bool = False) -> bool:
    """`recap` also shows the fits that were already up to date."""
    for name in choice.models:
        _require(name, list(MODELS), "model")
    with ExitStack() as stack:
        run = _Run(replace(workspace, progress=stack.enter_context(progress_bar())), stack)
        succeeded = run.ingest()
        with workspace.lake.write() as connection:
            targets = record_plan(workspace, connection)
        _warn_of_unused_settings(workspace, targets)
        if choice.no_fit:
            return succeeded
        chosen, needed = _select(targets, choice)
        for target in needed:
            force = choice.force and target in chosen
            succeeded &= run.fit(target, force, recap)
        if not any(target.state == "ready" for target in chosen):
            succeeded &= _explain_idleness(chosen, choice)
        elif not run.worked and succeeded:
            say("Everything is up to date.")
        return succeeded


class _Run:
    def __init__(self, workspace: Workspace, stack: ExitStack) -> None:
        self._workspace, self._stack = workspace, stack
        self.worked = False

    @cached_property
    def _runner(self) -> "Runner":
        """Dagster starts only when there is work for it."""
        from ..runner import Runner

        self.worked = True
        return self._stack.enter_context(closing(Runner(self._workspace)))

    def ingest(self) -> bool:
        lake = self._workspace.lake
        with lake.read() as connection:
            has_work = bool(waiting(self._workspace, connection))
            first_new, before = arrivals.next_id(connection), datasets.versions(connection)
        if has_work:
            self._runner.ingest()
        with lake.read() as connection:
            after = datasets.versions(connection)
            refused = arrivals.refused(connection, self._workspace.inbox)
            last = arrivals.latest(connection).values()
            shown = [row for row in last if row["arrival_id"] >= first_new or row in refused]
            problems = arrivals.problems(connection, [row["arrival_id"] for row in shown])
        for row in shown:
            if row["status"] == "refused":
                say(f"Refused  {row['file']}", "red")
            else:
                say(f"Accepted {row['file']}: {row['row_count']:,} rows of {row['datasets']}")
            own = [problem for problem in problems if problem["arrival_id"] == row["arrival_id"]]
            for problem in own[:_PROBLEMS_SHOWN]:
                say(f"  {problem['severity']}: {problem_sentence(problem)}")
            if len(own) > _PROBLEMS_SHOWN:
                say(f"  {len(own) - _PROBLEMS_SHOWN} more are in quality.problems.")
        if changed := [key for key in before | after if before.get(key) != after.get(key)]:
            self._runner.validate(changed)
        return not refused

    def fit(self, target: Target, force: bool, recap: bool) -> bool:
        if target.state == "refused":
            say(f"\n{target.title}: refused. {target.reason}", "red")
            return False
        need, _ = self._need(target)
        if need.action == "blocked":
            say(f"\n{target.title}: not fitted, because {need.reason}.", "red")
            return False
        if need.action == "fresh" and not (force or recap):
            return True
        if need.action in ("fit", "stored") or force:
            try:
                self._runner.fit(target, force)
            except Exception as error:  # one broken fit must not stop the others
                if (context := click.get_current_context(True)) and context.find_root().params[
                    "debug"
                ]:
                    raise
                say(f"\n{target.title}: failed. {error} (salmo --debug shows where.)", "red")
                return False
        return self._describe(target, restored=need.action == "stored" and not force)

    def _need(self, target: Target) -> tuple[Need, FitHistory]:
        with self._workspace.lake.read() as connection:
            planner = Planner(self._workspace, connection)
            history = FitHistory(connection, planner)
            return history.need(planner.target(*target.key), self._workspace.sampling), history

    def _describe(self, target: Target, restored: bool) -> bool:
        need, history = self._need(target)
        fit = need.fit or next(reversed(history.attempts(target.key)), None)
        if fit is None or fit["status"] not in ("converged", "draft"):
            outcome = f"{fit['status']}. {fit['message']}" if fit else "not fitted."
            say(f"\n{target.title}: {outcome}", "red")
            kept = history.current(target.key)
            say("  The earlier fit stays current." if kept else "  Nothing was published.")
            return False
        timing = "restored from an earlier run" if restored else f"{fit['seconds']:.0f} s"
        status = "DRAFT, not for decisions" if fit["status"] == "draft" else fit["status"]
        status += ", on SIMULATED data" if fit["simulated"] else ""
        say(f"\n{target.title}: {status} ({timing})", "bold")
        with self._workspace.lake.read() as connection:
            rows = fits.headline(connection, fit["fit_id"], MODELS[target.model].headline)
            warnings = fits.warnings(connection, fit["fit_id"])
        keys = ["catchment"] * (target.catchment is None) + ["variable", "unit", "year", "label"]
        keys = [key for key in keys if any(row[key] is not None for row in rows)]
        cells = [[row[name] for name in (*keys, "q50", "q2_5", "q97_5")] for row in rows]
        show_table([*keys, "median", "2.5%", "97.5%"], cells)
        for warning in warnings:
            say(f"  warning: {warning}", "yellow")
        return True


def _require(name: str, known: list[str], kind: str) -> None:
    if name not in known:
        close = suggest(name, known)
        advice = f"Did you mean {close}?" if close else f"There are: {', '.join(known) or 'none'}."
        raise UsageError(f"There is no {kind} called {name}. {advice}")


def _select(targets: dict[Key, Target], choice: Choice) -> tuple[list[Target], list[Target]]:
    """The targets asked for, and those with whatever they build on, in the order to fit them."""
    spellings = {fold(name): name for _, name in targets if name}
    catchments = [spellings.get(fold(name), name) for name in choice.catchments]
    for name in catchments:
        _require(name, list(spellings.values()), "catchment")
    chosen = [
        target
        for target in targets.values()
        if (not choice.models or target.model in choice.models)
        # A model over all catchments is not one catchment's, unless it is asked for by name.
        and (
            not catchments
            or target.catchment in catchments
            or (target.catchment is None and choice.models)
        )
    ]
    needed = {target.key for target in chosen}
    for target in reversed(targets.values()):
        if target.key in needed:
            needed |= set(target.after)
    return chosen, [t for t in targets.values() if t.key in needed and t.state != "lacking"]


def _explain_idleness(chosen: list[Target], choice: Choice) -> bool:
    """Having too little data is a failure only where a fit was asked for by name."""
    lacking = [target for target in chosen if target.state == "lacking"]
    for target in lacking:
        if choice.models or target.has_data:
            say(f"{target.title} cannot run. {target.reason}")
    if not chosen or lacking:
        say("No model can run yet. salmo status says what each one needs.")
    return not choice.models


def _warn_of_unused_settings(workspace: Workspace, targets: dict[Key, Target]) -> None:
    known = {fold(name) for _, name in targets if name}
    for name in sorted({name for _, name in workspace.model_settings if name} - known):
        say(f"warning: salmo.toml has settings for {name!r}, but no data name that catchment.")
