"""What a user can do with an analysis."""

from dataclasses import replace
from decimal import Decimal

import msgspec

from optimizer import Options
from optimizer.analyses import ANALYSES, Question
from optimizer.analyses.protection import with_futures
from optimizer.hedging.futures import check_chances
from procurement.accounts.access import Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.analyses.execution import job
from procurement.analyses.models import Analysis
from procurement.analyses.protecting import store_protected_plan
from procurement.casefile.differences import Inputs
from procurement.jobs.base import require_room
from procurement.jobs.models import JobStatus
from procurement.planning.horizon import keep_horizon_ahead
from procurement.planning.models import Plan, Run
from procurement.planning.placed import lines_to_build_on
from procurement.planning.runs import engine_of, request_run
from procurement.planning.snapshots import FrozenCase
from procurement.reports.findings.report import Names

OPEN_TO_ATTACH = (Plan.State.DRAFT, Plan.State.SUBMITTED)


def request_analysis(
    workspace: Workspace, kind: str, question: Question, *, by: User, base: Plan | None = None
) -> Analysis:
    """Take a snapshot of the workspace's data, and queue an analysis of it.

    Args:
        workspace: Whose data is analysed.
        kind: "protect", "compare", "outages", "frontier", "stress" or "sensitivity".
        question: The scenario, the engine and the settings of this kind of analysis.
        by: A buyer of the workspace.
        base: A plan of the same workspace, whose lines the analysis starts from.

    Raises:
        BadInput: The question does not fit the data.
        Busy: The workspace has too many analyses waiting.
    """
    require_role(by, workspace, Role.BUYER, "run an analysis")
    keep_horizon_ahead(workspace, by=by)
    frozen = FrozenCase(workspace)
    question = replace(question, engine=engine_of(workspace, question.engine))
    if base is not None:
        question = replace(question, base=lines_to_build_on(base, frozen.case))
    if kind in ANALYSES:
        question.check(frozen.problem)
    if kind == "protect":
        check_chances(with_futures(frozen.problem, question.futures))
    # A comparison depends on every scenario, and any other analysis on its own.
    all_scenarios = dict.fromkeys(row["scenario"] for row in frozen.case.tables["scenarios"])
    own = {question.scenario, *(future.name for future in question.futures)}
    scenarios = [name for name in all_scenarios if kind == "compare" or name in own]
    with workspace_lock(workspace, by):
        require_room(workspace.analysis_set, "analyses")
        analysis = Analysis.objects.create(
            workspace=workspace,
            kind=kind,
            question=msgspec.to_builtins(question),
            base=base,
            snapshot=frozen.store(),
            input_digest=Inputs(frozen.tables).digest(*scenarios),
            scenarios=scenarios,
            names=msgspec.to_builtins(Names.of(frozen.case)),
            created_by=by,
        )
        job.enqueue(analysis.pk)
    return analysis


def cancel_analysis(analysis: Analysis, *, by: User) -> None:
    """Stop an analysis and its solver. `by` must be a buyer. Raises `Conflict` if the analysis has ended."""
    require_role(by, analysis.workspace, Role.BUYER, "cancel an analysis")
    job.cancel(analysis.pk, by=by)


def attach(analysis: Analysis, plan: Plan, *, by: User) -> None:
    """Show an analysis to a plan's approvers.

    Args:
        analysis: It must be done, or `Conflict` is raised.
        plan: It must be a draft or submitted, or `Conflict` is raised.
        by: A buyer of the plan's workspace.
    """
    with workspace_lock(plan.workspace, by):
        require_role(by, plan.workspace, Role.BUYER, "attach an analysis")
        plan.refresh_from_db(fields=["state"])
        if analysis.status != JobStatus.DONE or plan.state not in OPEN_TO_ATTACH:
            raise Conflict("Only a finished analysis can be attached, and only to a plan that is yet to be decided.")
        plan.attachments.get_or_create(workspace=plan.workspace, analysis=analysis, defaults={"by": by})


def detach(analysis: Analysis, plan: Plan, *, by: User) -> None:
    """Take an analysis off a plan.

    Args:
        analysis: The attached analysis, which itself is kept.
        plan: It must be a draft, or `Conflict` is raised.
        by: A buyer of the plan's workspace.
    """
    with workspace_lock(plan.workspace, by):
        require_role(by, plan.workspace, Role.BUYER, "detach an analysis")
        plan.refresh_from_db(fields=["state"])
        if plan.state != Plan.State.DRAFT:
            raise Conflict("An approver may have relied on it, so it can be taken off a draft only.")
        plan.attachments.filter(analysis=analysis).delete()


def plan_from_point(analysis: Analysis, number: int, *, by: User) -> Run:
    """Solve a frontier's point again as a plan version, on the data that the frontier was found on.

    A protection has its plans already, so the run that is given back for one of those has ended.

    Args:
        analysis: A finished frontier or protection.
        number: The point or the plan, counted from 1. If there is no such point, `Conflict` is raised.
        by: A buyer of the workspace.
    """
    require_role(by, analysis.workspace, Role.BUYER, "make a plan")
    if analysis.kind == "protect" and analysis.result:
        return store_protected_plan(analysis, number, by=by)
    points = analysis.result["points"] if analysis.kind == "frontier" and analysis.result else []
    if not 1 <= number <= len(points):
        raise Conflict("This analysis has no such point.")
    options = Options(analysis.asked.scenario, engine=_engine_for_point(analysis), gap=analysis.asked.gap)
    weight = Decimal(points[number - 1]["exposure_weight"])
    return request_run(analysis.workspace, options, by=by, exposure_weight=weight, snapshot=analysis.snapshot)


def _engine_for_point(analysis: Analysis) -> str:
    """The engine that found the point, so that a tie between plans goes the same way."""
    if analysis.workspace.engine != "auto":
        # The workspace is fixed to an engine, which `request_run` puts in.
        return "auto"
    if analysis.asked.engine == "auto":
        return "dp"
    return analysis.asked.engine
