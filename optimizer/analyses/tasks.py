"""An analysis on a Celery worker, and the help that idle workers give. Both need the broker only."""

from dataclasses import dataclass
from typing import Any

import msgspec
from celery import shared_task

from optimizer.analyses import ANALYSES, Question, Study, plain
from optimizer.engines.dp.pricing_pool import PriceBlocks
from optimizer.errands import Errand
from optimizer.errors import Cancelled, ProblemList
from optimizer.hedging.block_hedge import HedgeBlock
from optimizer.hedging.playing import Play
from optimizer.problem import Problem
from optimizer.run.broker import broker_client
from optimizer.run.crew import ASSIST, Workers, assist
from optimizer.run.tasks import Batch
from optimizer.system.processes import usable_cores

ERRANDS: dict[str, type[Errand[Any]]] = {each.__name__: each for each in (PriceBlocks, Play, HedgeBlock)}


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
                # One job, since the worker's other processes have the other cores. A hedge's first plan is in a hurry.
                jobs = usable_cores() if request.kind == "protect" else 1
                study = Study(request.problem, request.question, jobs, batch.tell_progress, stop.is_set, Workers(redis))
                return {"batch": request.batch, "result": plain(ANALYSES[request.kind](study))}
        except Cancelled:
            return None
        except ProblemList as error:
            return {"batch": request.batch, "problems": error.problems}


@shared_task(name=ASSIST)
def assist_crew(crew: str) -> int:
    """Gives the number of errands that were done."""
    with broker_client() as redis:
        return assist(redis, crew, ERRANDS)
