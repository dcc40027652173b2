"""Solve one part within a time limit, and claim no more than was proven."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import ROUND_FLOOR, Decimal

from optimizer import cbc, highs
from optimizer.formulation import Model
from optimizer.greedy import quick_result
from optimizer.money import ZERO, exact
from optimizer.parts import Part, PartResult
from optimizer.runner import Answer, Solver, SolverFault, run_solver
from optimizer.settling import settle, tightened

# Starting a solver takes longer than this.
MIN_SECONDS = 0.02
# The solver is asked for a little more than is needed, so that its rounding cannot take the exact gap over the line.
GAP_MARGIN = 0.99
# How far a solver's floating-point objective may lie from the exact one while both still describe the same plan.
RELATIVE_NOISE = Decimal("1e-10")
ABSOLUTE_NOISE = Decimal("1e-5")
# Units of one product over the horizon. Beyond this CBC sometimes "proves" a plan that another one beats.
TRUSTED_UNITS = 10**8
BOUND_STEP = Decimal("1e-8")
SOLVERS: dict[str, Solver] = {"cbc": cbc, "highs": highs}


def solver_name(engine: str) -> str:
    return "cbc" if engine == "auto" else engine


@exact
def solve_part(
    part: Part, gap: float, seconds: float, should_stop: Callable[[], bool] = lambda: False, engine: str = "auto"
) -> PartResult:
    """Always gives a valid result, unless `should_stop` turns true, which raises `Cancelled`."""
    deadline = time.monotonic() + seconds
    quick = quick_result(part)
    if quick.objective == quick.bound:
        return quick
    if deadline - time.monotonic() < MIN_SECONDS:
        return replace(quick, ran_out_after=max(seconds, 0.0))

    def attempt(limits: Part) -> tuple[Answer, PartResult | None]:
        """The solver's answer, and its plan unless there is none or it breaks one of the part's true limits."""
        # Writing a model out takes about as long as building it, so half of the time is the most that is of use.
        model = Model(limits, give_up_at=(time.monotonic() + deadline) / 2)
        answer = run_solver(SOLVERS[solver_name(engine)], model.program, gap * GAP_MARGIN, deadline, should_stop)
        if (values := answer.values) is None:
            return answer, None
        picks = [list(variables.picks(values)) for variables in model.items]
        return answer, settle(part, picks, [variables.shortages(values) for variables in model.items])

    try:
        answer, found = attempt(part)
    except TimeoutError:
        return replace(quick, ran_out_after=seconds)
    except SolverFault as fault:
        return replace(quick, fault=str(fault))
    if answer.values and found is None:
        quick = replace(quick, fault="its best plan broke a limit by a rounding error")
        # Only the plan is taken from this: a bound for tighter limits would be no bound.
        with suppress(TimeoutError, SolverFault):
            found = attempt(tightened(part))[1]
    if found and found.objective <= quick.objective:
        quick = replace(quick, schedules=found.schedules, objective=found.objective)
    result = _with_bound(part, quick, answer)
    return result if answer.finished else replace(result, ran_out_after=seconds)


def _with_bound(part: Part, result: PartResult, answer: Answer) -> PartResult:
    claimed = answer.objective if answer.finished and answer.bound is None else answer.bound
    if claimed is None:
        return result
    if any(sum(item.required) > TRUSTED_UNITS for item in part.items):
        return replace(result, fault=f"its proofs are not reliable above {TRUSTED_UNITS:,} units; use a larger unit")
    committed = sum((item.committed_cost for item in part.items), ZERO)
    bound = committed + Decimal(claimed).quantize(BOUND_STEP, ROUND_FLOOR)
    noise = ABSOLUTE_NOISE + RELATIVE_NOISE * (result.objective - committed)
    if bound > result.objective + noise:
        return replace(result, fault="its bound lies above the cost of a valid plan")
    return replace(result, bound=result.objective if bound >= result.objective - noise else max(bound, result.bound))
