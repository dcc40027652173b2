"""Share the errands of one task with whichever workers are idle, through the broker.

The task's own worker, the leader, lays its errands on a board and does them from the front. Assistants take them from
the back. The leader does again whatever an assistant has dropped, so an answer never depends on any other worker.
"""

import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Generic, get_type_hints

import msgspec
from celery import current_app
from redis import Redis

from optimizer.errands import Answer, Errand, run_errand
from optimizer.errors import Cancelled
from optimizer.run.broker import BROKER_FAULTS, KEEP_SECONDS, broker_time, every_half_second
from optimizer.time_budget import Clock

ASSIST = "optimizer.assist"
# The leader keeps to itself the errands that would take more of the broker's memory than this.
MAX_BOARD_BYTES = 64_000_000
# An errand counts as dropped when its assistant has given no sign of life for this long.
ALIVE_SECONDS = 5
POLL_SECONDS = 0.1
# An assistant then goes back to the queue, so that other work gets its turn.
TURN_SECONDS = 5
IDLE_SECONDS = 1

# Takes the errand at one end of the list and marks it as taken, in one step.
TAKE = """
local errand = redis.call(ARGV[1], KEYS[1])
if errand then redis.call('ZADD', KEYS[2], ARGV[2], errand) end
return errand
"""


class Board:
    """An errand's key is unique among all of a crew's rounds, so a late answer is never taken for a newer one."""

    def __init__(self, redis: Redis, crew: str) -> None:
        self.redis: Any = redis
        self.crew = crew
        names = ("errands", "waiting", "taken", "answers", "deadline", "called")
        self.keys = [f"wardplan:crew:{crew}:{name}" for name in names]
        self.errands, self.waiting, self.taken, self.answers, self.deadline, self.called = self.keys

    def open(self, messages: Mapping[str, bytes], seconds: float) -> None:
        deadline = broker_time(self.redis) + seconds
        with self.redis.pipeline() as steps:
            steps.hset(self.errands, mapping=messages).rpush(self.waiting, *messages).set(self.deadline, deadline)
            for key in self.keys:
                steps.expire(key, KEEP_SECONDS)
            steps.execute()

    def clear(self) -> None:
        self.redis.delete(self.errands, self.waiting, self.taken, self.answers, self.deadline)

    def take(self, *, from_front: bool) -> str | None:
        end = "LPOP" if from_front else "RPOP"
        key = self.redis.eval(TAKE, 2, self.waiting, self.taken, end, broker_time(self.redis))
        return key.decode() if key else None

    def call_for_help(self) -> None:
        """At most one call is in the queue. Whoever answers it calls the next, while errands are waiting."""
        if self.redis.llen(self.waiting) and self.redis.set(self.called, 1, nx=True, ex=KEEP_SECONDS):
            current_app.send_task(ASSIST, (self.crew,))

    def load(self) -> tuple[int, int]:
        """The number of errands that wait, and the number that are being done."""
        return self.redis.llen(self.waiting), max(1, self.redis.zcard(self.taken))

    def keep_alive(self, key: str) -> bool:
        """False once nobody waits for this errand any more."""
        self.redis.zadd(self.taken, {key: broker_time(self.redis)}, xx=True)
        return self.redis.zscore(self.taken, key) is not None

    def is_dropped(self, key: str) -> bool:
        sign_of_life = self.redis.zscore(self.taken, key)
        return sign_of_life is None or sign_of_life < broker_time(self.redis) - ALIVE_SECONDS

    def release(self, key: str) -> None:
        self.redis.zrem(self.taken, key)

    def hand_in(self, key: str, answer: bytes) -> None:
        with self.redis.pipeline() as steps:
            steps.rpush(self.answers, msgspec.msgpack.encode((key, answer))).expire(self.answers, KEEP_SECONDS)
            steps.execute()

    def next_answer(self, wait: float) -> tuple[str, bytes] | None:
        if wait:
            _, message = self.redis.blpop([self.answers], wait) or (None, None)
        else:
            message = self.redis.lpop(self.answers)
        return msgspec.msgpack.decode(message, type=tuple[str, bytes]) if message else None


class Workers:
    """A crew of this worker and every idle one."""

    def __init__(self, redis: Redis) -> None:
        self.board = Board(redis, uuid.uuid4().hex)

    def run(
        self, errands: Sequence[Errand[Answer]], clock: Clock, on_answer: Callable[[], None] = lambda: None
    ) -> list[Answer]:
        work = _Round(self.board, errands, clock, on_answer)
        if len(errands) > 1:
            with suppress(*BROKER_FAULTS):
                work.share()
        while work.open:
            work.do(next(iter(work.open)), len(work.open), 1)
        return [work.answers[key] for key in work.keys]


class _Round(Generic[Answer]):
    def __init__(
        self, board: Board, errands: Sequence[Errand[Answer]], clock: Clock, on_answer: Callable[[], None]
    ) -> None:
        self.board = board
        self.clock = clock
        self.on_answer = on_answer
        name = uuid.uuid4().hex[:8]
        self.keys = [f"{name}:{number}" for number in range(len(errands))]
        self.open = dict(zip(self.keys, errands, strict=True))
        self.answers: dict[str, Answer] = {}

    def do(self, key: str, errands_left: int, hands: int) -> None:
        self._keep(key, run_errand(self.open[key], self.clock, errands_left, hands))

    def share(self) -> None:
        board = self.board
        messages = dict(reversed(list(self._messages())))
        own = [key for key in self.keys if key not in messages]
        with self._laid_out(messages):
            while self.open:
                board.call_for_help()
                own = [key for key in own if key in self.open]
                key = own.pop(0) if own else board.take(from_front=True)
                if key:
                    waiting, hands = board.load()
                    self.do(key, len(own) + waiting + 1, hands)
                    board.release(key)
                    self._collect(0)
                    continue
                if self.clock.should_stop():
                    raise Cancelled
                # An assistant hands in its answer before it lets go, so the answers are read after this check.
                own = [key for key in self.open if board.is_dropped(key)]
                self._collect(POLL_SECONDS)
                if self.clock.watch.is_content():
                    return

    def _messages(self) -> Iterator[tuple[str, bytes]]:
        """From the last errand on. The leader starts on the first at once."""
        size = 0
        for key in reversed(self.keys[1:]):
            errand = self.open[key]
            message = msgspec.msgpack.encode((type(errand).__name__, errand))
            yield key, message
            if (size := size + len(message)) > MAX_BOARD_BYTES:
                return

    @contextmanager
    def _laid_out(self, messages: Mapping[str, bytes]) -> Iterator[None]:
        self.board.open(messages, self.clock.left)
        try:
            yield
        finally:
            with suppress(*BROKER_FAULTS):
                self.board.clear()

    def _collect(self, wait: float) -> None:
        while found := self.board.next_answer(wait):
            key, message = found
            if errand := self.open.get(key):
                self._keep(key, msgspec.msgpack.decode(message, type=get_type_hints(errand.run)["return"]))
            wait = 0

    def _keep(self, key: str, answer: Answer) -> None:
        self.answers[key] = answer
        del self.open[key]
        self.on_answer()


def assist(redis: Redis, crew: str, kinds: Mapping[str, type[Errand[Any]]]) -> int:
    """Do a crew's errands for one turn, and give their number. `kinds` has the classes of errand by name."""
    board = Board(redis, crew)
    board.redis.delete(board.called)
    started = busy_at = time.monotonic()
    done = 0
    while time.monotonic() < min(started + TURN_SECONDS, busy_at + IDLE_SECONDS):
        if (key := board.take(from_front=False)) is None:
            time.sleep(POLL_SECONDS / 5)
            continue
        try:
            board.call_for_help()
            with suppress(Cancelled):
                done += _answer(board, key, kinds)
        finally:
            board.release(key)
        busy_at = time.monotonic()
    board.call_for_help()
    return done


def _answer(board: Board, key: str, kinds: Mapping[str, type[Errand[Any]]]) -> bool:
    """False if the leader has cleared the board meanwhile."""
    message, deadline = board.redis.hget(board.errands, key), board.redis.get(board.deadline)
    if message is None or deadline is None:
        return False
    kind, fields = msgspec.msgpack.decode(message, type=tuple[str, msgspec.Raw])
    errand = msgspec.msgpack.decode(fields, type=kinds[kind])
    waiting, hands = board.load()
    seconds = float(deadline) - broker_time(board.redis)
    with every_half_second(lambda: not board.keep_alive(key)) as stop:
        answer = run_errand(errand, Clock(time.monotonic() + seconds, stop.is_set), waiting + 1, hands)
    board.hand_in(key, msgspec.msgpack.encode(answer))
    return True
