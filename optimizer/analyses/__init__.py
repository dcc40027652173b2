"""Questions that take many solves, or many draws: what disruptions cost, and what safety is worth."""

from collections.abc import Callable
from typing import Any

from optimizer.analyses.comparison import compare
from optimizer.analyses.frontier import frontier
from optimizer.analyses.outages import outages
from optimizer.analyses.protection import protect
from optimizer.analyses.stress import stress
from optimizer.analyses.study import Question, Study, plain

ANALYSES: dict[str, Callable[[Study], Any]] = {
    "compare": compare,
    "outages": outages,
    "frontier": frontier,
    "stress": stress,
    "protect": protect,
}

__all__ = ["ANALYSES", "Question", "Study", "compare", "frontier", "outages", "plain", "protect", "stress"]
