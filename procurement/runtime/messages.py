"""Messages to the broker go after the commit, and may be lost: each kind of work has a sweep that makes up for that."""

import logging
from collections.abc import Callable
from contextvars import copy_context
from functools import partial

from django.db import transaction

from optimizer.run.broker import BROKER_FAULTS
from procurement.runtime.celery import app

logger = logging.getLogger(__name__)


def after_commit(send: Callable[[], object]) -> None:
    """Call `send` once the transaction has committed. If the broker is away, that is logged and not raised."""

    def attempt() -> None:
        try:
            send()
        except BROKER_FAULTS as error:
            logger.warning("The broker did not take a message, which will be sent again: %s", error)

    # In the caller's context, so that the task's log has the ids of this moment.
    transaction.on_commit(partial(copy_context().run, attempt))


def send_after_commit(task: str, pk: int) -> None:
    after_commit(lambda: app.send_task(task, [pk]))
