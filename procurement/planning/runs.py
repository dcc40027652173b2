"""What a user can do with a run: ask for one, and cancel it."""

from dataclasses import replace

import msgspec
from django.db import transaction

from optimizer import InvalidRequest, Options
from optimizer.options import check_options
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role, User, Workspace
from procurement.casefile.case import digest_of
from procurement.casefile.conversion import build_problem
from procurement.catalog.reading import read_case, rows_checksum
from procurement.planning import messaging
from procurement.planning.execution import end_run, locked_run
from procurement.planning.models import Plan, Run, RunStatus, Snapshot
from procurement.planning.versions import read_lines
from procurement.trail.context import acting


def request_run(
    workspace: Workspace, options: Options, *, by: User, base: Plan | None = None, revises: Plan | None = None
) -> Run:
    """Freeze the workspace's data and queue a run on it. Raises `BadInput` if the data or options cannot be planned."""
    require_role(by, workspace, Role.BUYER, "make a plan")
    options = _on_its_engine(workspace, options)
    if base is not None:
        assert base.workspace_id == workspace.pk, "callers look a base plan up within the workspace"
        options = options.on_base(read_lines(base))
    checksum = rows_checksum(workspace)
    case = read_case(workspace)
    if rows_checksum(workspace) != checksum:
        checksum = ""
    check_options(build_problem(case), options)
    tables = case.to_text()
    with acting(by), transaction.atomic():
        snapshots = Snapshot.objects.defer("tables")
        snapshot, _ = snapshots.get_or_create(
            workspace=workspace, digest=digest_of(tables), defaults={"tables": tables, "rows_checksum": checksum}
        )
        run = Run.objects.create(
            workspace=workspace,
            created_by=by,
            snapshot=snapshot,
            scenario=options.scenario or "",
            mode=options.mode,
            as_of=options.as_of,
            engine=options.engine,
            gap=options.gap,
            time_limit=options.time_limit,
            base=base,
            revises=revises,
            base_orders=msgspec.to_builtins(options.base),
        )
        messaging.ask_to_advance(run)
    return run


def _on_its_engine(workspace: Workspace, options: Options) -> Options:
    if workspace.engine == "auto":
        return options
    if options.engine not in ("auto", workspace.engine):
        raise InvalidRequest([f'engine: this workspace is fixed to "{workspace.engine}". Leave the engine out.'])
    return replace(options, engine=workspace.engine)


def cancel_run(run: Run, *, by: User) -> None:
    require_role(by, run.workspace, Role.BUYER, "cancel a run")
    with acting(by), locked_run(run.pk) as current:
        if current is None:
            raise Conflict("This run has already ended.")
        end_run(current, RunStatus.CANCELLED)
