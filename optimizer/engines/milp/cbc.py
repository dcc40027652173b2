"""CBC's command line and its answers.

PuLP's own runner cannot be stopped from outside, calls a timed-out run optimal, drops the bound and reads values
to eight digits only. So PuLP writes the model, and we run the CBC that PuLP ships.
"""

import re
import struct
from collections.abc import Sequence
from pathlib import Path

from pulp import PULP_CBC_CMD

from optimizer.engines.milp.solver_process import LOG_FILE, MODEL_FILE, Answer, SolverFault

EXECUTABLE = PULP_CBC_CMD.pulp_cbc_path
# Preprocessing ignores the time limit, and gains nothing on this model. The default integer tolerance lets a line of
# ten million units deliver one unit without being placed.
SETTINGS = ("-preprocess", "off", "-integerTolerance", "1e-9", "-timeMode", "elapsed")
NUMBER = r"(-?\d[\d.]*(?:e[+-]?\d+)?)"


def command(gap: float, seconds: float) -> list[str]:
    limits = ("-ratioGap", str(gap), "-seconds", f"{seconds:.3f}")
    return [EXECUTABLE, MODEL_FILE, *SETTINGS, *limits, "-solve", "-saveSolution", "values"]


def read_answer(folder: Path, names: Sequence[str], ended: bool) -> Answer:
    log = (folder / LOG_FILE).read_text(errors="replace")
    if not ended:
        relaxed = re.search(rf"^Continuous objective value is {NUMBER} -", log, re.MULTILINE)
        # It is rounded to six digits.
        return Answer(finished=False, bound=float(relaxed[1]) * (1 - 1e-5) if relaxed else None)
    result = re.search(r"^Result - (.*)$", log, re.MULTILINE)
    if result is None and re.search(r"^Optimal objective ", log, re.MULTILINE):
        # So ends a model with no whole variable, such as that of a contract under which nothing can be bought.
        objective, values = _read_values(folder / "values", names)
        return Answer(True, values, objective)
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

    objective, values = _read_values(folder / "values", names)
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
