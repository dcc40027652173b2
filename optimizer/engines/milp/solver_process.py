"""Run a solver's process on a PuLP program, under a clock of our own."""

import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from pulp import LpProblem

from optimizer.errors import Cancelled
from optimizer.system.processes import end_with_parent

POLL_SECONDS = 0.2
# Relative to the solver's folder, because CBC cannot read a path with a space.
MODEL_FILE = "model.mps"
LOG_FILE = "log"


class SolverFault(Exception):
    """The solver crashed, or said something that cannot be true of this model."""


class SolverCannotRun(SolverFault):
    """The solver's program does not run on this machine, as when it was built for another processor."""


@dataclass(frozen=True)
class Answer:
    """With `finished` and no `bound`, the search was complete and `objective` is the optimum."""

    finished: bool
    values: dict[str, float] | None = None
    objective: float | None = None
    bound: float | None = None
    # It stopped with time to spare, since it was getting nowhere.
    gave_up: bool = False


class Solver(Protocol):
    def command(self, gap: float, seconds: float) -> list[str]: ...

    def read_answer(self, folder: Path, names: Sequence[str], ended: bool) -> Answer:
        """`names` are the variables in the order of the model's columns. Unless it `ended`, the solver was killed."""


def run_solver(
    solver: Solver,
    program: LpProblem,
    gap: float,
    deadline: float,
    should_stop: Callable[[], bool],
    is_content: Callable[[], bool] = lambda: False,
) -> Answer:
    """`should_stop` raises `Cancelled`. `is_content` ends the solver too, but gives what it has saved by then."""
    with tempfile.TemporaryDirectory(prefix="wardplan-solver-") as name:
        folder = Path(name)
        started = time.monotonic()
        variables, *_ = program.writeMPS(str(folder / MODEL_FILE), rename=True)
        left = deadline - time.monotonic()
        if left <= 0:
            return Answer(finished=False)
        # A solver looks at its clock only now and then, and needs time to write its answer. Both grow with the model.
        margin = 0.05 + 0.1 * left + 2 * (deadline - left - started)
        command = solver.command(gap, max(left - margin, left / 2))
        ended = _run_until(deadline, command, folder, should_stop, is_content)
        return solver.read_answer(folder, [variable.name for variable in variables], ended)


def _run_until(
    deadline: float,
    command: Sequence[str],
    folder: Path,
    should_stop: Callable[[], bool],
    is_content: Callable[[], bool],
) -> bool:
    """Whether the solver ended in time. In every case it is gone afterwards."""
    with (folder / LOG_FILE).open("wb") as log:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Ctrl-C must reach the caller alone: CBC would take it as "stop early", and report a result.
                start_new_session=True,
                preexec_fn=end_with_parent(),
            )
        except OSError as error:
            raise SolverCannotRun(f"the solver could not be started: {error.strerror}") from error
    try:
        while (left := deadline - time.monotonic()) > 0 and not is_content():
            if should_stop():
                raise Cancelled
            try:
                status = process.wait(min(left, POLL_SECONDS))
            except subprocess.TimeoutExpired:
                continue
            if status:
                raise _fault_of(status)
            return True
        return False
    finally:
        process.kill()
        process.wait()


def _fault_of(status: int) -> SolverFault:
    """A solver reports trouble with a model in its answer. An exit status comes from what failed to load it."""
    if status > 0:
        return SolverCannotRun(f"the solver ended abnormally: exit status {status}")
    message = f"the solver ended abnormally: {signal.strsignal(-status)}"
    # An illegal instruction is one that this processor, or its emulator, does not have.
    return SolverCannotRun(message) if -status == signal.SIGILL else SolverFault(message)
