"""Run CBC on a PuLP program.

PuLP's own runner cannot be stopped from outside, calls a timed-out run optimal, drops the bound and reads values
to eight digits only. So PuLP writes the model, and this module runs the CBC that PuLP ships.
"""

import re
import signal
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pulp import PULP_CBC_CMD, LpProblem

from optimizer.errors import Cancelled
from optimizer.processes import end_with_parent

EXECUTABLE = PULP_CBC_CMD.pulp_cbc_path
POLL_SECONDS = 0.2
# Preprocessing ignores the time limit, and gains nothing on this model. The default integer tolerance lets a line of
# ten million units deliver one unit without being placed.
SETTINGS = ("-preprocess", "off", "-integerTolerance", "1e-9", "-timeMode", "elapsed")
NUMBER = r"(-?\d[\d.]*(?:e[+-]?\d+)?)"


class SolverFault(Exception):
    """CBC crashed, or said something that cannot be true of this model."""


@dataclass(frozen=True)
class Answer:
    """With `finished` and no `bound`, the search was complete and `objective` is the optimum."""

    finished: bool
    values: dict[str, float] | None = None
    objective: float | None = None
    bound: float | None = None


def run_cbc(program: LpProblem, gap: float, seconds: float, should_stop: Callable[[], bool]) -> Answer:
    deadline = time.monotonic() + seconds
    with tempfile.TemporaryDirectory(prefix="wardplan-cbc-") as name:
        folder = Path(name)
        variables, *_ = program.writeMPS(str(folder / "model.mps"), rename=True)
        left = deadline - time.monotonic()
        if left <= 0:
            return Answer(finished=False)
        # CBC looks at its clock only now and then, and needs time to write its answer.
        limits = ("-ratioGap", repr(gap), "-seconds", f"{max(left * 0.9 - 0.05, left * 0.5):.3f}")
        # Relative names, because CBC cannot read a path with a space.
        command = [EXECUTABLE, "model.mps", *SETTINGS, *limits, "-solve", "-saveSolution", "values"]
        if not _run_until(deadline, command, folder, should_stop):
            return Answer(finished=False)
        log = (folder / "log").read_text(errors="replace")
        return _read_answer(log, folder / "values", [variable.name for variable in variables])


def _run_until(deadline: float, command: Sequence[str], folder: Path, should_stop: Callable[[], bool]) -> bool:
    """Whether CBC ended in time. In every case it is gone afterwards."""
    with (folder / "log").open("wb") as log:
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
            raise SolverFault(f"CBC could not be started: {error.strerror}") from error
    try:
        while (left := deadline - time.monotonic()) > 0:
            if should_stop():
                raise Cancelled
            try:
                status = process.wait(min(left, POLL_SECONDS))
            except subprocess.TimeoutExpired:
                continue
            if status:
                ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
                raise SolverFault(f"CBC ended abnormally: {ending}")
            return True
        return False
    finally:
        process.kill()
        process.wait()


def _read_answer(log: str, values_file: Path, names: Sequence[str]) -> Answer:
    result = re.search(r"^Result - (.*)$", log, re.MULTILINE)
    verdict = result[1] if result else "no result"
    finished = verdict.startswith("Optimal solution found")
    if not finished and not verdict.startswith("Stopped on time"):
        # Ordering nothing is always allowed, so even "infeasible" is a failure of the solver's arithmetic.
        raise SolverFault(f"CBC reported: {verdict}")

    bounds = []
    if printed := re.search(rf"^Lower bound:\s+{NUMBER}", log, re.MULTILINE):
        bounds.append(float(printed[1]) - 0.0005)  # It is rounded to three decimals.
    if not re.search(r"^Objective value:", log, re.MULTILINE):
        return Answer(finished=False, bound=min(bounds, default=None))

    objective, values = _read_values(values_file, names)
    # After a restart, CBC calls a search complete that in fact stopped at the gap. Only this line gives that away.
    if gaps := re.findall(rf"Exiting as integer gap of {NUMBER}", log):
        bounds = [objective - max(0.0, *map(float, gaps)), *([] if finished else bounds)]
    return Answer(finished, values, objective, min(bounds, default=None))


def _read_values(file: Path, names: Sequence[str]) -> tuple[float, dict[str, float]]:
    """The binary file holds the row and column counts, the objective, two doubles per row, then the columns."""
    try:
        data = file.read_bytes()
        rows, columns, objective = struct.unpack_from("=iid", data)
        values = struct.unpack_from(f"={columns}d", data, 16 + 16 * rows)
        return objective, dict(zip(names, values, strict=True))
    except (OSError, struct.error, ValueError) as error:
        raise SolverFault("CBC's solution could not be read") from error
