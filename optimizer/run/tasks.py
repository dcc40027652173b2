"""Solve bundles of parts on Celery workers. Messages are plain JSON, and a worker needs the broker only.

The bundles of one round form a batch. The broker holds the little that they share: their clock, a sign of life, the
best figures so far, and the orders to stop and to accept those.
"""

import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import msgspec
from celery import current_app, shared_task
from redis import Redis

from optimizer.errors import Cancelled
from optimizer.money import ZERO
from optimizer.prepare.bundles import Bundle, Outcome
from optimizer.run.broker import BROKER_FAULTS, KEEP_SECONDS, broker_client, broker_time, every_half_second
from optimizer.run.crew import Workers
from optimizer.run.solve_bundle import solve_bundle
from optimizer.system.processes import usable_cores
from optimizer.time_budget import Watch
from optimizer.verdicts import Verdict

SOLVE_QUEUE = "solve"
ALIVE_SECONDS = 20


@dataclass(frozen=True)
class Request:
    batch: str
    bundle: Bundle
    # For the whole batch, counted from when its first part starts: waiting behind other work costs a run nothing.
    seconds: float
    parts_left: int
    # By the index of a part, what earlier rounds have reached.
    known: dict[int, Verdict] = field(default_factory=dict)


@dataclass(frozen=True)
class Reply:
    batch: str
    outcome: Outcome
    # On the batch's clock, when this part's bundle ended.
    elapsed: float
    jobs: int
    # Whether somebody was content with the best plan so far, which ended the search.
    accepted: bool = False


class Batch:
    def __init__(self, redis: Redis, name: str) -> None:
        self.redis: Any = redis
        self.prefix = f"wardplan:batch:{name}"

    def elapsed(self) -> float:
        """Starts the clock if need be."""
        now = broker_time(self.redis)
        self.redis.set(f"{self.prefix}:started", now, nx=True, ex=KEEP_SECONDS)
        return now - float(self.redis.get(f"{self.prefix}:started") or now)

    def stop(self) -> None:
        self.redis.set(f"{self.prefix}:stop", 1, ex=KEEP_SECONDS)

    def accept(self) -> None:
        self.redis.set(f"{self.prefix}:accepted", 1, ex=KEEP_SECONDS)

    def is_accepted(self) -> bool:
        with suppress(*BROKER_FAULTS):
            return bool(self.redis.exists(f"{self.prefix}:accepted"))
        return False

    def tell_best(self, verdicts: Mapping[int, Verdict]) -> None:
        """By the index of a part, what is known of it so far."""
        figures = {index: f"{each.objective} {each.bound}" for index, each in verdicts.items()}
        with suppress(*BROKER_FAULTS):
            if figures:
                self.redis.hset(f"{self.prefix}:best", mapping=figures)
                self.redis.expire(f"{self.prefix}:best", KEEP_SECONDS)

    def best(self, parts: int) -> tuple[Decimal, Decimal] | None:
        """The objective and the bound of all parts together. None until each of them has a plan."""
        figures = [
            [Decimal(word) for word in text.decode().split()] for text in self.redis.hvals(f"{self.prefix}:best")
        ]
        if not parts or len(figures) < parts:
            return None
        return sum((each[0] for each in figures), ZERO), sum((each[1] for each in figures), ZERO)

    def tell_progress(self, done: int, total: int) -> None:
        with suppress(*BROKER_FAULTS):
            self.redis.set(f"{self.prefix}:progress", f"{done} {total}", ex=KEEP_SECONDS)

    def progress(self) -> tuple[int, int]:
        done, total = (self.redis.get(f"{self.prefix}:progress") or b"0 0").split()
        return int(done), int(total)

    def is_alive(self) -> bool:
        return bool(self.redis.exists(f"{self.prefix}:alive"))

    def check_in(self) -> bool:
        """Give a sign of life, and learn whether to stop. A solve outlasts a broker that is briefly away."""
        with suppress(*BROKER_FAULTS):
            self.redis.set(f"{self.prefix}:alive", 1, ex=ALIVE_SECONDS)
            return bool(self.redis.exists(f"{self.prefix}:stop"))
        return False

    def checking_in(self, then: Callable[[], None] = lambda: None) -> AbstractContextManager[threading.Event]:
        """`then` is called each time. The event is set once the batch is to stop."""

        def must_stop() -> bool:
            then()
            return self.check_in()

        return every_half_second(must_stop)


class _Follower:
    """Passes on the best that a bundle's parts have so far, and learns whether that is good enough."""

    def __init__(self, batch: Batch, known: Mapping[int, Verdict]) -> None:
        self.batch = batch
        self.best = dict(known)
        self.is_accepted = batch.is_accepted()

    def watch_of(self, index: int) -> Watch:
        def tell(verdict: Verdict) -> None:
            figures = Verdict(verdict.objective, verdict.bound)
            self.best[index] = self.best.get(index, figures).merged_with(figures)

        return Watch(tell, lambda: self.is_accepted)

    def report(self) -> None:
        self.batch.tell_best(dict(self.best))
        self.is_accepted = self.is_accepted or self.batch.is_accepted()


@shared_task(name="optimizer.solve")
def solve(message: str) -> list[tuple[int, str]]:
    """A `Request` in, and each part's index and `Reply` out; none if the batch was stopped.

    Both are JSON text, which msgspec reads and writes many times as fast as the broker's library.
    """
    request = msgspec.json.decode(message, type=Request)
    with broker_client() as redis:
        batch = Batch(redis, request.batch)
        if batch.check_in():
            return []
        jobs = current_app.conf.worker_concurrency or usable_cores()
        clock_started = time.monotonic() - batch.elapsed()
        follower = _Follower(batch, request.known)
        try:
            with batch.checking_in(follower.report) as stop:
                deadline = clock_started + request.seconds
                outcomes = solve_bundle(
                    request.bundle, deadline, request.parts_left, jobs, stop.is_set, follower.watch_of, Workers(redis)
                )
        except Cancelled:
            return []
        for index, outcome in outcomes.items():
            follower.watch_of(index).tell(outcome)
        follower.report()
    elapsed = time.monotonic() - clock_started
    replies = {
        index: Reply(request.batch, each, elapsed, jobs, follower.is_accepted) for index, each in outcomes.items()
    }
    return [(index, as_text(reply)) for index, reply in replies.items()]


def as_text(message: Request | Reply) -> str:
    return msgspec.json.encode(message).decode()


def read_reply(text: str) -> Reply:
    return msgspec.json.decode(text, type=Reply)
