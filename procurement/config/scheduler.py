"""Celery's scheduler, with a sign of life."""

from contextlib import suppress
from typing import Any

from celery import beat

from optimizer.tasks import BROKER_FAULTS, broker_client

ALIVE_KEY = "wardplan:scheduler"
SECONDS_BETWEEN_SIGNS = 5


class Scheduler(beat.Scheduler):
    def tick(self, *args: Any, **kwargs: Any) -> float:
        with suppress(*BROKER_FAULTS), broker_client() as redis:
            redis.set(ALIVE_KEY, 1, ex=6 * SECONDS_BETWEEN_SIGNS)
        return min(float(super().tick(*args, **kwargs)), SECONDS_BETWEEN_SIGNS)
