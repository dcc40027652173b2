"""The periodic tasks, and the scheduler that asks for them. On its own it needs neither Django nor the database."""

from contextlib import suppress
from typing import Any

from celery import Celery, beat

from optimizer.tasks import BROKER_FAULTS, broker_client
from procurement.config.environment import SWEEP_QUEUE, redis_url

SECONDS_BETWEEN = {
    **{f"{name}.sweep": 15 for name in ("planning", "analyses", "forecasting", "exchange", "webhooks")},
    **dict.fromkeys(("catalog.sweep", "trail.seal", "mail.retry"), 60),
    **dict.fromkeys(("accounts.sweep", "api.sweep"), 3600),
}
# Sweeps have a queue of their own, since they take a message in another for a sign that work is still to come.
SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds, "queue": SWEEP_QUEUE}}
    for task, seconds in SECONDS_BETWEEN.items()
}
ALIVE_KEY = "wardplan:scheduler"
SECONDS_BETWEEN_SIGNS = 5


class Scheduler(beat.Scheduler):
    def tick(self, *args: Any, **kwargs: Any) -> float:
        with suppress(*BROKER_FAULTS), broker_client() as redis:
            redis.set(ALIVE_KEY, 1, ex=6 * SECONDS_BETWEEN_SIGNS)
        return min(float(super().tick(*args, **kwargs)), SECONDS_BETWEEN_SIGNS)


if __name__ == "__main__":
    app = Celery("wardplan", broker=redis_url(), fixups=[])
    app.conf.update(beat_schedule=SCHEDULE, broker_connection_max_retries=None, task_ignore_result=True)
    app.Beat(scheduler_cls=f"{__name__}:Scheduler", loglevel="WARNING", quiet=True).run()
