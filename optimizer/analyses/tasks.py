"""An analysis on a Celery worker, which needs the broker only."""

from dataclasses import dataclass
from typing import Any

import msgspec
from celery import shared_task

from optimizer.analyses import ANALYSES, Question, Study, plain
from optimizer.errors import Cancelled, ProblemList
from optimizer.problem import Problem
from optimizer.run.tasks import Batch, broker_client
from optimizer.system.processes import usable_cores


@dataclass(frozen=True)
class AnalysisRequest:
    batch: str
    kind: str
    problem: Problem
    question: Question


@shared_task(name="optimizer.analyse")
def analyse(message: str) -> dict[str, Any] | None:
    """The batch with a `result` or with `problems`; None if the batch was stopped."""
    request = msgspec.json.decode(message, type=AnalysisRequest)
    with broker_client() as redis:
        batch = Batch(redis, request.batch)
        if batch.check_in():
            return None
        try:
            with batch.checking_in() as stop:
                # One job, since the worker's other processes have the other cores. A hedge mostly waits for solvers.
                jobs = usable_cores() if request.kind == "protect" else 1
                study = Study(request.problem, request.question, jobs, batch.tell_progress, stop.is_set)
                return {"batch": request.batch, "result": plain(ANALYSES[request.kind](study))}
        except Cancelled:
            return None
        except ProblemList as error:
            return {"batch": request.batch, "problems": error.problems}
