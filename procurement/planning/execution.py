"""Take a run from queued to done, one step at a time.

The first step sends the problem's independent parts to the solvers. Once all have answered, the next step gives
spare time to the parts that ran out of it, or moves on from the base plan, or stores the checked plan.
"""

import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

import msgspec

from optimizer.prepare.preparation import Prepared, prepare
from optimizer.results.assembly import assemble
from optimizer.results.warnings import base_warnings
from optimizer.run.broker import broker_client
from optimizer.run.tasks import Batch, Request, as_text, read_reply, solve
from optimizer.time_budget import seconds_to_assemble, worth_another_round
from optimizer.verdicts import Verdict
from procurement.jobs.base import logger
from procurement.jobs.models import JobStatus
from procurement.jobs.solver import SolverJob
from procurement.planning.models import Plan, Run, RunPart
from procurement.planning.versions import store_plan
from procurement.runtime import logs
from procurement.runtime.celery import app
from procurement.runtime.environment import PORTAL_QUEUE
from procurement.runtime.messages import after_commit
from procurement.trail.context import acting
from procurement.webhooks.outbox import emit

ACCEPTED = "a buyer took the best plan so far"


class RunJob(SolverJob[Run]):
    model = Run
    task = "planning.advance"
    # The base lines are large, and recording an answer does not need them.
    deferred_fields = ("base_orders",)

    def log_context(self, pk: int) -> AbstractContextManager[None]:
        return logs.about(run_id=pk)

    def send_again(self, run: Run) -> None:
        pending = list(run.parts.filter(pending=True).order_by("index").values_list("index", flat=True))
        if pending:
            _send_parts(run, prepared_for(run), pending)
        else:
            self.enqueue(run.pk)

    def end(self, run: Run, status: JobStatus, error: str = "") -> None:
        super().end(run, status, error)
        run.parts.all().delete()
        with self.log_context(run.pk):
            logger.info("The run ended as %s. %s", status, " ".join(error.split()))
        plan_id = Plan.objects.filter(run=run).values_list("pk", flat=True).first()
        emit(run.workspace, "run.finished", run=run.pk, status=status, plan=plan_id)


job = RunJob()


def advance(run_id: int) -> None:
    """Do whatever comes next, unless parts are still out with the solvers."""
    with job.step(run_id) as run:
        if run is not None and not run.parts.filter(pending=True).exists():
            _next_step(run)


def record_parts(run_id: int, replies: Mapping[int, str]) -> None:
    """Store the solvers' answers. `replies` maps the index of a part to its `Reply`, as text."""
    with job.locked(run_id) as run:
        if run is None:
            return
        answered = []
        for part in run.parts.filter(index__in=replies, pending=True):
            text = replies[part.index]
            reply = read_reply(text)
            if reply.batch != run.batch:
                continue
            if part.reply:
                best_outcome = read_reply(part.reply).outcome.merged_with(reply.outcome)
                text = as_text(replace(reply, outcome=best_outcome))
            answered.append(RunPart(run=run, index=part.index, pending=False, reply=text))
        _save_parts(answered, "pending", "reply")
    if answered:
        advance(run_id)


def prepared_for(run: Run) -> Prepared:
    """The problem that the run solves now, which is that of its base plan as long as it lacks one."""
    options = run.options
    if options.needs_base:
        options = options.for_base()
    return prepare(run.problem, options)


def _next_step(run: Run) -> None:
    started = time.monotonic()
    prepared = prepared_for(run)
    replies = {index: read_reply(text) for index, text in run.parts.values_list("index", "reply")}
    if not replies:
        run.seconds_used += time.monotonic() - started + seconds_to_assemble(prepared.problem)
        _send_parts(run, prepared, range(len(prepared.groups)))
        return

    last_round = [reply for reply in replies.values() if reply.batch == run.batch]
    run.seconds_used += max(reply.elapsed for reply in last_round)
    seconds_left = prepared.options.time_limit - run.seconds_used
    parallel_jobs = min(reply.jobs for reply in last_round)
    outcomes = {index: reply.outcome for index, reply in replies.items()}
    unfinished = worth_another_round(outcomes, run.gap, seconds_left, parallel_jobs)
    was_accepted = any(reply.accepted for reply in last_round)
    if unfinished and not was_accepted:
        _send_parts(run, prepared, unfinished, outcomes)
        return

    if was_accepted:
        cut_short = (index for index, each in outcomes.items() if each.ran_out_after is not None)
        outcomes |= {index: replace(outcomes[index], fault=ACCEPTED) for index in cut_short}
    plan = assemble(prepared, outcomes, run.notes)
    if run.options.needs_base:
        # That was the base plan. The plan that was asked for builds on its lines.
        run.base_orders = msgspec.to_builtins(run.options.on_base(plan.orders).base)
        run.notes = [*run.notes, *base_warnings(plan)]
        run.parts.all().delete()
        _next_step(run)
        return

    with acting(run.created_by):
        store_plan(run, plan)
        job.end(run, JobStatus.DONE)


def _send_parts(
    run: Run, prepared: Prepared, indexes: Sequence[int], so_far: Mapping[int, Verdict] | None = None
) -> None:
    job.begin_batch(run)
    _save_parts([RunPart(run=run, index=index) for index in indexes], "pending")
    batch = run.batch
    bundles = prepared.bundles(indexes)
    seconds_left = prepared.options.time_limit - run.seconds_used

    known = {index: Verdict(each.objective, each.bound) for index, each in (so_far or {}).items()}

    def send() -> None:
        with broker_client() as redis:
            Batch(redis, batch).tell_best(known)
        parts_left = len(indexes)
        for bundle in bundles:
            own = {group.index: known[group.index] for group in bundle.groups if known}
            request = Request(batch, bundle, seconds_left, parts_left, own)
            record = app.signature("planning.record_parts", [run.pk], queue=PORTAL_QUEUE)
            solve.apply_async((as_text(request),), link=record, compression="zlib")
            parts_left -= len(bundle.groups)

    after_commit(send)


def _save_parts(parts: Sequence[RunPart], *fields: str) -> None:
    RunPart.objects.bulk_create(parts, update_conflicts=True, unique_fields=["run", "index"], update_fields=fields)
