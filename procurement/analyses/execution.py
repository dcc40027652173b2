"""Take an analysis from queued to done. A solver works on all of it as one task."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import msgspec

from optimizer.analyses import ANALYSES, plain
from optimizer.analyses.tasks import AnalysisRequest, analyse
from optimizer.run.broker import BROKER_FAULTS, broker_client
from optimizer.run.tasks import Batch
from procurement.analyses.models import Analysis
from procurement.jobs.models import JobStatus
from procurement.jobs.solver import SolverJob
from procurement.reports.findings.sensitivity import sensitivity
from procurement.runtime.celery import app
from procurement.runtime.environment import PORTAL_QUEUE
from procurement.runtime.messages import after_commit
from procurement.trail.context import acting


class AnalysisJob(SolverJob[Analysis]):
    model = Analysis
    task = "analyses.start"

    def send_again(self, analysis: Analysis) -> None:
        _send(analysis)


job = AnalysisJob()


def start(pk: int) -> None:
    with job.step(pk, status=JobStatus.QUEUED) as analysis:
        if analysis is not None:
            _send(analysis)


def record(pk: int, reply: Mapping[str, Any]) -> None:
    """Store a solver's answer, which has either a result or the problems that prevented one."""
    with job.step(pk, batch=reply["batch"]) as analysis:
        if analysis is None:
            return
        if "problems" in reply:
            job.fail(analysis, reply["problems"])
        else:
            _finish(analysis, reply["result"])


def progress(analysis: Analysis) -> tuple[int, int]:
    """The number of steps that are done, and of all steps. Both are 0 until a solver has begun."""
    with suppress(*BROKER_FAULTS), broker_client() as redis:
        return Batch(redis, analysis.batch).progress()
    return 0, 0


def _send(analysis: Analysis) -> None:
    case = analysis.snapshot.case
    if analysis.kind not in ANALYSES:
        # The sensitivity of the ranking solves no plan, so it is worked out here.
        _finish(analysis, plain(sensitivity(case)))
        return
    job.begin_batch(analysis)
    request = AnalysisRequest(analysis.batch, analysis.kind, analysis.snapshot.problem, analysis.asked)
    message = msgspec.json.encode(request).decode()
    record_reply = app.signature("analyses.record", [analysis.pk], queue=PORTAL_QUEUE)
    after_commit(lambda: analyse.apply_async((message,), link=record_reply, compression="zlib"))


def _finish(analysis: Analysis, result: Any) -> None:
    analysis.result = result
    analysis.finding = analysis.report.finding
    with acting(analysis.created_by):
        job.end(analysis, JobStatus.DONE)
