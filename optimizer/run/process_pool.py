"""Processes that solve bundles for `solve`, since dp runs in Python and threads would only take turns."""

import signal
import sys
from collections.abc import Callable
from contextlib import suppress

import msgspec

from optimizer.errors import Cancelled
from optimizer.prepare.bundles import Bundle, Outcome
from optimizer.run.solve_bundle import solve_bundle
from optimizer.system.helper import HelperProcess
from optimizer.system.processes import collect_garbage_rarely


class Helper(HelperProcess):
    """Its work is done in the caller's process if it fails."""

    def __init__(self) -> None:
        super().__init__(__name__)

    def __call__(
        self, bundle: Bundle, deadline: float, parts_left: int, jobs: int, should_stop: Callable[[], bool]
    ) -> dict[int, Outcome]:
        with suppress(OSError, ValueError, msgspec.DecodeError):
            self.requests.write(msgspec.json.encode((bundle, deadline, parts_left, jobs)) + b"\n")
            self.requests.flush()
            return msgspec.json.decode(self.replies.readline(), type=dict[int, Outcome])
        if should_stop():
            raise Cancelled
        return solve_bundle(bundle, deadline, parts_left, jobs, should_stop)


def serve() -> None:
    collect_garbage_rarely()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for line in sys.stdin.buffer:
        request = msgspec.json.decode(line, type=tuple[Bundle, float, int, int])
        sys.stdout.buffer.write(msgspec.json.encode(solve_bundle(*request)) + b"\n")
        sys.stdout.buffer.flush()
