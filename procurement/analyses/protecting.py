"""Store one of a protection's plans as a plan version."""

from dataclasses import replace

import msgspec

import optimizer
from optimizer.analyses.protection import Level, Protection
from optimizer.checker import check_plan
from optimizer.text import counted, some_of
from procurement.accounts.access import Conflict, workspace_lock
from procurement.accounts.models import User
from procurement.analyses.models import Analysis
from procurement.jobs.models import JobStatus
from procurement.planning.execution import job
from procurement.planning.models import Run
from procurement.planning.protection import Protected
from procurement.planning.versions import store_plan


def store_protected_plan(analysis: Analysis, number: int, *, by: User) -> Run:
    """`number` counts the analysis's plans from 1. The analysis is attached, so that an approver sees the quote."""
    result = msgspec.convert(analysis.result, Protection)
    if not 1 <= number <= len(result.levels):
        raise Conflict("This analysis has no such plan.")
    level = result.levels[number - 1]
    assert level.plan, "an analysis keeps its plans"
    planned = optimizer.Plan.from_json(level.plan)
    protected = None
    if level.caution != "cheapest":
        protected = Protected(level.caution, level.gap, result.futures, level.guarded)
        planned = replace(planned, warnings=(_what_it_is(result, level), *planned.warnings))
    asked = analysis.asked
    workspace = analysis.workspace
    limits = {"engine": asked.engine, "gap": asked.gap, "time_limit": asked.time_limit}
    check_plan(analysis.snapshot.problem, optimizer.Options(gap=asked.gap), planned)
    with workspace_lock(workspace, by):
        run = Run.objects.create(
            workspace=workspace, created_by=by, snapshot=analysis.snapshot, mode="fresh", as_of=1, **limits
        )
        job.begin_batch(run)
        plan = store_plan(run, planned, protected)
        plan.attachments.create(workspace=workspace, analysis=analysis, by=by)
        job.end(run, JobStatus.DONE)
    return run


def _what_it_is(result: Protection, level: Level) -> str:
    cheapest = result.levels[0].played
    names = [each.name for each in result.futures]
    helped = [f"“{name}”" for name in names if level.played[name].objective < cheapest[name].objective]
    still_short = sum(bool(level.played[name].units_short) for name in names)
    sentences = [f"This plan was made for {counted(len(names), 'future')}."]
    if helped:
        sentences.append(f"It does better than the cheapest plan in {some_of(helped)}.")
    if still_short:
        sentences.append(f"Something still runs short in {still_short:,} of the futures, as the attached quote shows.")
    return " ".join([*sentences, "A plan that is made from it, as by a pin, is not protected."])
