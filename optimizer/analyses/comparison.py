"""Every scenario, with the base plan left as it is and with emergency orders."""

from dataclasses import dataclass
from decimal import Decimal

from optimizer.analyses.figures import Figures
from optimizer.analyses.study import Study
from optimizer.money import exact
from optimizer.options import Options


@dataclass(frozen=True)
class Compared:
    # None for no scenario.
    scenario: str | None
    as_of: int
    # Whether the emergency orders are chosen knowing of a change that has yet to start.
    hindsight: bool
    rigid: Figures
    reallocate: Figures
    # In total cost.
    saving: Decimal


@dataclass(frozen=True)
class Comparison:
    scenarios: tuple[Compared, ...]
    warnings: tuple[str, ...]


@exact
def compare(study: Study) -> Comparison:
    """Play the base plan under each scenario. Reads `base` and `as_of` of the study's question."""
    problem = study.problem
    rows = []
    study.expect(2 * (1 + len(problem.scenarios)))
    base = study.base()
    for name in (None, *problem.scenarios):
        starts = [
            start for change in problem.scenario_rows(name) if (start := change.from_period or 1) <= problem.periods
        ]
        as_of = max(study.question.as_of or min(starts, default=1), problem.first_period)
        plans = [study.solve(problem, Options(name, mode, base, as_of)) for mode in ("rigid", "reallocate")]
        rigid, reallocate = map(Figures.of, plans)
        hindsight = any(start > as_of for start in starts)
        rows.append(Compared(name, as_of, hindsight, rigid, reallocate, rigid.total_cost - reallocate.total_cost))
    return Comparison(tuple(rows), study.all_warnings())
