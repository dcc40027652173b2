"""What a run tells the broker. Each message goes after the commit, and may be lost: the sweep makes up for that."""

import logging
from collections.abc import Callable, Iterable

from django.db import transaction

from optimizer.bundles import Bundle
from optimizer.tasks import BROKER_FAULTS, SOLVE_QUEUE, Batch, Request, as_text, broker_client, solve
from procurement.config.celery import app
from procurement.config.environment import PORTAL_QUEUE
from procurement.planning.models import Run

logger = logging.getLogger(__name__)


def ask_to_advance(run: Run) -> None:
    after_commit(lambda: app.send_task("planning.advance", [run.pk]))


def send_bundles(run: Run, bundles: Iterable[Bundle], parts: int, seconds: float) -> None:
    batch = run.batch

    def send() -> None:
        parts_left = parts
        for bundle in bundles:
            record = app.signature("planning.record_parts", [run.pk], queue=PORTAL_QUEUE)
            solve.apply_async((as_text(Request(batch, bundle, seconds, parts_left)),), link=record, compression="zlib")
            parts_left -= len(bundle.groups)

    after_commit(send)


def stop_batch(batch: str) -> None:
    def stop() -> None:
        with broker_client() as redis:
            Batch(redis, batch).stop()

    if batch:
        after_commit(stop)


def may_be_in_hand(batch: str) -> bool:
    """Whether a worker is on the batch, or messages are waiting that could be its own."""
    with broker_client() as redis:
        return bool(redis.exists(SOLVE_QUEUE, PORTAL_QUEUE)) or Batch(redis, batch).is_alive()


def after_commit(send: Callable[[], object]) -> None:
    def attempt() -> None:
        try:
            send()
        except BROKER_FAULTS as error:
            logger.warning("The broker did not take a message, which will be sent again: %s", error)

    transaction.on_commit(attempt)
