"""HiGHS, in a process of its own so that it can be ended like CBC."""

import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from optimizer.engines.milp.solver_process import MODEL_FILE, Answer, SolverFault

# Run by its path, so that it does not wait for this package's imports.
SCRIPT = Path(__file__).with_name("highs_process.py")
ANSWER_FILE = "answer.json"


def command(gap: float, seconds: float) -> list[str]:
    return [sys.executable, "-P", str(SCRIPT), MODEL_FILE, ANSWER_FILE, str(gap), str(seconds)]


def read_answer(folder: Path, names: Sequence[str], ended: bool) -> Answer:
    """HiGHS saves each better plan as it goes, so a run that had to be killed may still have an answer."""
    if not (folder / ANSWER_FILE).exists():
        if ended:
            raise SolverFault("HiGHS left no answer")
        return Answer(finished=False)
    answer = json.loads((folder / ANSWER_FILE).read_text())
    if answer["status"] not in ("kOptimal", "kTimeLimit", "kInterrupt"):
        raise SolverFault(f"HiGHS reported: {answer['status']}")
    values = answer["values"] and dict(zip(names, answer["values"], strict=True))
    bound = answer["bound"] if math.isfinite(answer["bound"]) else None
    objective = answer["objective"] if values else None
    return Answer(answer["status"] == "kOptimal", values, objective, bound, gave_up=answer["status"] == "kInterrupt")


class WhileItGains:
    """HiGHS, until it has gone so many seconds without closing a tenth of its gap."""

    def __init__(self, patience: float) -> None:
        self.patience = patience

    def command(self, gap: float, seconds: float) -> list[str]:
        return [*command(gap, seconds), str(self.patience)]

    def read_answer(self, folder: Path, names: Sequence[str], ended: bool) -> Answer:
        return read_answer(folder, names, ended)
