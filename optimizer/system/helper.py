"""A Python process of our own that takes requests on a pipe.

A pool from `multiprocessing` would import the caller's main module again, and cannot start inside a Celery task.
"""

import json
import subprocess
import sys
from contextlib import suppress
from typing import IO, cast

from optimizer.system.processes import end_with_parent

PROGRAM = (
    "import importlib, json, sys; sys.path[:] = json.loads(sys.argv[1]); importlib.import_module(sys.argv[2]).serve()"
)
SECONDS_TO_END = 2


class HelperProcess:
    """It runs the function `serve` of a module, and lives no longer than the thread that made it."""

    def __init__(self, module: str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", PROGRAM, json.dumps(sys.path, default=str), module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=end_with_parent(),
        )
        self.requests = cast(IO[bytes], self.process.stdin)
        self.replies = cast(IO[bytes], self.process.stdout)

    def end(self) -> None:
        """Gently first, so that it clears away the files of a solver."""
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(SECONDS_TO_END)
        self.process.kill()
        self.process.wait()
        for pipe in (self.requests, self.replies):
            with suppress(OSError):
                pipe.close()
