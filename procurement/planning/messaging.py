"""What a run tells the broker. Each message goes after the commit, and may be lost: the sweep makes up for that."""

import logging
from collections.abc import Callable, Sequence

import msgspec
from django.db import transaction

from optimizer.parts import Part
from optimizer.tasks import BROKER_FAULTS, SOLVE_QUEUE, Batch, Request, broker_client, solve_part
from procurement.config.celery import app
from procurement.config.environment import PORTAL_QUEUE
from procurement.planning.models import Run

logger = logging.getLogger(__name__)


def ask_to_advance(run: Run) -> None:
    _after_commit(lambda: app.send_task("planning.advance", [run.pk]))


def send_parts(run: Run, parts: Sequence[tuple[int, Part]], seconds: float) -> None:
    batch = run.batch

    def send() -> None:
        for position, (index, part) in enumerate(parts):
            request = Request(batch, part, run.gap, seconds, parts_left=len(parts) - position, engine=run.engine)
            record = app.signature("planning.record_part", [run.pk, index], queue=PORTAL_QUEUE)
            solve_part.apply_async((msgspec.to_builtins(request),), link=record)

    _after_commit(send)


def stop_batch(batch: str) -> None:
    def stop() -> None:
        with broker_client() as redis:
            Batch(redis, batch).stop()

    if batch:
        _after_commit(stop)


def may_be_in_hand(run: Run) -> bool:
    """Whether a worker is on the run, or messages are waiting that could be the run's."""
    with broker_client() as redis:
        return bool(redis.exists(SOLVE_QUEUE, PORTAL_QUEUE)) or Batch(redis, run.batch).is_alive()


def _after_commit(send: Callable[[], object]) -> None:
    def attempt() -> None:
        try:
            send()
        except BROKER_FAULTS as error:
            logger.warning("The broker did not take a message, which will be sent again: %s", error)

    transaction.on_commit(attempt)
