"""What a user can do with a run: ask for one, follow it, take its best plan so far, and cancel it."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import msgspec

from optimizer import InvalidRequest, Options
from optimizer.options import check_options
from optimizer.run.broker import BROKER_FAULTS, broker_client
from optimizer.run.tasks import Batch
from procurement.accounts.access import Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.jobs.base import logger, require_room
from procurement.planning.execution import job
from procurement.planning.horizon import keep_horizon_ahead
from procurement.planning.models import Plan, Run, Snapshot
from procurement.planning.placed import lines_to_build_on
from procurement.planning.snapshots import FrozenCase
from procurement.wording import gap_text


def request_run(
    workspace: Workspace,
    options: Options,
    *,
    by: User,
    base: Plan | None = None,
    revises: Plan | None = None,
    exposure_weight: Decimal | None = None,
    snapshot: Snapshot | None = None,
) -> Run:
    """Queue a run, which a worker turns into the workspace's next plan version.

    Args:
        workspace: Whose data is planned, as that data stands now.
        options: The scenario, mode, engine and limits.
        by: A buyer of the workspace.
        base: A plan of the same workspace, whose lines the run builds on.
        revises: The plan on whose page a pin was set or removed.
        exposure_weight: Takes the place of the setting, for a point of a frontier.
        snapshot: Earlier data to plan, instead of today's.

    Raises:
        BadInput: The data cannot be planned with these options.
        Busy: The workspace has too many runs waiting.
    """
    require_role(by, workspace, Role.BUYER, "make a plan")
    options = replace(options, engine=engine_of(workspace, options.engine))
    notes = [] if snapshot else keep_horizon_ahead(workspace, by=by)
    data = snapshot or FrozenCase(workspace)
    if base is not None:
        assert base.workspace_id == workspace.pk, "callers look a base plan up within the workspace"
        options = replace(options, base=lines_to_build_on(base, data.case))
    check_options(data.problem, options)
    if isinstance(data, FrozenCase):
        notes += data.notes
    with workspace_lock(workspace, by):
        require_room(workspace.run_set, "runs")
        run = Run.objects.create(
            workspace=workspace,
            created_by=by,
            snapshot=data.store() if isinstance(data, FrozenCase) else data,
            exposure_weight=exposure_weight,
            scenario=options.scenario or "",
            mode=options.mode,
            as_of=options.as_of,
            engine=options.engine,
            gap=options.gap,
            time_limit=options.time_limit,
            notes=notes,
            base=base,
            revises=revises,
            base_orders=msgspec.to_builtins(options.base),
        )
        with job.log_context(run.pk):
            logger.info("The run is accepted.")
            job.enqueue(run.pk)
    return run


def engine_of(workspace: Workspace, asked: str) -> str:
    """The engine to use. Raises `InvalidRequest` if the workspace is fixed to another than the one asked for."""
    if workspace.engine == "auto":
        return asked
    if asked not in ("auto", workspace.engine):
        raise InvalidRequest([f'engine: this workspace is fixed to "{workspace.engine}". Leave the engine out.'])
    return workspace.engine


class BestSoFar(NamedTuple):
    objective: Decimal
    # The most by which the objective can lie above the best possible, as a share of itself.
    gap: float

    @property
    def within(self) -> str:
        return gap_text(self.gap)


def best_so_far(run: Run) -> BestSoFar | None:
    """None until every part of the run has a plan, and while the broker is away."""
    if run.is_active and run.batch:
        with suppress(*BROKER_FAULTS), broker_client() as redis:
            if best := Batch(redis, run.batch).best(run.parts.count()):
                objective, bound = best
                return BestSoFar(objective, float((objective - bound) / abs(objective)) if objective else 0.0)
    return None


def accept_run(run: Run, *, by: User) -> None:
    """End the search, and have the best plan so far checked and stored. `by` must be a buyer."""
    require_role(by, run.workspace, Role.BUYER, "end a run early")
    if best_so_far(run) is None:
        raise Conflict("This run has no plan yet." if run.is_active else "This run has already ended.")
    with broker_client() as redis:
        Batch(redis, run.batch).accept()


def cancel_run(run: Run, *, by: User) -> None:
    """Stop a run and its solvers. `by` must be a buyer. Raises `Conflict` if the run has ended."""
    require_role(by, run.workspace, Role.BUYER, "cancel a run")
    job.cancel(run.pk, by=by)
