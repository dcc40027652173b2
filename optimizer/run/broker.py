"""What solving tasks need of the broker, beside their messages."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from celery import current_app
from kombu.exceptions import OperationalError
from redis import Redis, RedisError

from optimizer.options import MAX_TIME_LIMIT

BROKER_FAULTS = (OperationalError, RedisError, OSError)
KEEP_SECONDS = 2 * MAX_TIME_LIMIT
CHECK_IN_SECONDS = 0.5


@contextmanager
def broker_client() -> Iterator[Redis]:
    with current_app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)
        channel: Any = connection.default_channel
        yield channel.client


def broker_time(redis: Any) -> float:
    """Workers go by the broker's clock, so that their own need not agree."""
    seconds, microseconds = redis.time()
    return float(seconds + microseconds / 1e6)


@contextmanager
def every_half_second(must_stop: Callable[[], bool]) -> Iterator[threading.Event]:
    """Ask from a thread, since building a large model can take longer than a sign of life lasts.

    The event is set once the answer is yes. A solve outlasts a broker that is briefly away.
    """
    stop = threading.Event()

    def keep_asking() -> None:
        while not stop.wait(CHECK_IN_SECONDS):
            with suppress(*BROKER_FAULTS):
                if must_stop():
                    stop.set()

    thread = threading.Thread(target=keep_asking, daemon=True)
    thread.start()
    try:
        yield stop
    finally:
        stop.set()
        thread.join()
