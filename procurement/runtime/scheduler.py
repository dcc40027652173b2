"""The periodic tasks, and the scheduler that asks for them. On its own it needs neither Django nor the database."""

import logging
from typing import Any

from celery import Celery, beat, signals

from optimizer.run.broker import BROKER_FAULTS, broker_client
from procurement.runtime.environment import BROKER_TIMEOUTS, SWEEP_QUEUE, redis_url
from procurement.runtime.logs import Formatter

# The seconds from one request for each periodic task to the next.
SECONDS_BETWEEN = {
    "planning.sweep": 15,
    "analyses.sweep": 15,
    "forecasting.sweep": 15,
    "replay.sweep": 15,
    "exchange.sweep": 15,
    "adoption.sweep": 15,
    "webhooks.sweep": 15,
    "catalog.sweep": 60,
    "trail.seal": 60,
    "mail.retry": 60,
    "portal.daily_email": 600,
    "accounts.sweep": 3600,
    "api.sweep": 3600,
}
# Sweeps have a queue of their own. A sweep takes any message in the other queues as a sign that work is on its way.
SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds, "queue": SWEEP_QUEUE}}
    for task, seconds in SECONDS_BETWEEN.items()
}
ALIVE_KEY = "wardplan:scheduler"
SECONDS_BETWEEN_SIGNS = 5
logger = logging.getLogger("wardplan.scheduler")


class Scheduler(beat.Scheduler):
    broker_was_down = False

    def tick(self, *args: Any, **kwargs: Any) -> float:
        try:
            with broker_client() as redis:
                redis.set(ALIVE_KEY, 1, ex=6 * SECONDS_BETWEEN_SIGNS)
        except BROKER_FAULTS as error:
            if not self.broker_was_down:
                logger.warning("The broker does not answer, so the periodic tasks wait: %s", error)
            self.broker_was_down = True
            return SECONDS_BETWEEN_SIGNS
        self.broker_was_down = False
        return min(float(super().tick(*args, **kwargs)), SECONDS_BETWEEN_SIGNS)


def _log_like_the_portal(**details: object) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter())
    logging.basicConfig(handlers=[handler])


if __name__ == "__main__":
    signals.setup_logging.connect(_log_like_the_portal)
    app = Celery("wardplan", broker=redis_url(), fixups=[])
    app.conf.update(
        beat_schedule=SCHEDULE,
        broker_connection_max_retries=None,
        broker_transport_options=BROKER_TIMEOUTS,
        task_ignore_result=True,
    )
    app.Beat(scheduler_cls=f"{__name__}:Scheduler", loglevel="WARNING", quiet=True).run()
