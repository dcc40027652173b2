"""The portal's Celery tasks. These need the database; `optimizer.tasks` does not."""

from typing import Any

import msgspec

from optimizer.tasks import Reply
from procurement.config.celery import app
from procurement.planning import execution
from procurement.trail.context import acting


@app.task(name="planning.advance")
@acting(source="worker")
def advance(run_id: int) -> None:
    execution.advance(run_id)


@app.task(name="planning.record_part")
@acting(source="worker")
def record_part(reply: dict[str, Any] | None, run_id: int, index: int) -> None:
    if reply is not None:
        execution.record_part(run_id, index, msgspec.convert(reply, Reply))


@app.task(name="planning.sweep")
@acting(source="worker")
def sweep() -> None:
    execution.restart_stranded_runs()
