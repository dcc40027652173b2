"""Give a part to a general solver, and claim no more than it proved."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from optimizer.engines.milp import cbc, highs
from optimizer.engines.milp.formulation import Model
from optimizer.engines.milp.solver_process import Answer, Solver, SolverCannotRun, SolverFault, run_solver
from optimizer.engines.settling import settle, tightened
from optimizer.money import ZERO, exact
from optimizer.parts import Part, PartResult
from optimizer.time_budget import Clock

# Starting a solver takes longer than this.
MIN_SECONDS = 0.02
# The solver is asked for a little more than is needed, so that its rounding cannot take the exact gap over the line.
GAP_MARGIN = 0.99
# How far a solver's floating-point objective may lie from the exact one while both still describe the same plan.
RELATIVE_NOISE = Decimal("1e-10")
ABSOLUTE_NOISE = Decimal("1e-5")
# Units of one product over the horizon. Beyond this CBC sometimes "proves" a plan that another one beats.
TRUSTED_UNITS = 10**8
SOLVERS: dict[str, Solver] = {"cbc": cbc, "highs": highs}
# It takes over from a solver that cannot run. It is loaded by Python itself, so it runs wherever Wardplan does.
FALLBACK_SOLVER = "highs"
NO_GAIN = "the search had stopped gaining"


@exact
def solve_program(
    part: Part, known: PartResult, gap: float, clock: Clock, solver: str, patience: float | None = None
) -> PartResult:
    """Improve on a `known` result. Its plan and its bound stand wherever the solver does no better.

    With `patience`, HiGHS gives up after so many seconds without a gain.
    """
    runner = highs.WhileItGains(patience) if patience and solver == "highs" else SOLVERS[solver]
    seconds = clock.left
    known = replace(known, ran_out_after=None, fault=None)
    if seconds < MIN_SECONDS:
        return replace(known, ran_out_after=seconds)

    def attempt(limits: Part) -> tuple[Answer, PartResult | None]:
        """The solver's answer, and its plan unless there is none or it breaks one of the part's true limits."""
        # Writing a model out takes about as long as building it, so half of the time is the most that is of use.
        model = Model(limits, clock.within(clock.left / 2).check)
        answer = run_solver(
            runner, model.program, gap * GAP_MARGIN, clock.deadline, clock.should_stop, clock.watch.is_content
        )
        if (values := answer.values) is None:
            return answer, None
        picks = [list(variables.picks(values)) for variables in model.items]
        taken = {variables.item.product: variables.substitutions(values) for variables in model.items}
        return answer, settle(part, picks, [variables.shortages(values) for variables in model.items], taken)

    try:
        answer, found = attempt(part)
    except TimeoutError:
        return replace(known, ran_out_after=seconds)
    except SolverFault as fault:
        if isinstance(fault, SolverCannotRun) and solver != FALLBACK_SOLVER:
            return solve_program(part, known, gap, clock, FALLBACK_SOLVER, patience)
        return replace(known, fault=str(fault))
    result = known
    if answer.values and found is None:
        result = replace(result, fault="its best plan broke a limit by a rounding error")
        # Only the plan is taken from this: a bound for tighter limits would be no bound.
        with suppress(TimeoutError, SolverFault):
            found = attempt(tightened(part))[1]
    if found and found.objective <= result.objective:
        result = replace(result, schedules=found.schedules, objective=found.objective)
    result = _with_bound(part, result, answer)
    if answer.finished or (result.objective, result.bound) != (known.objective, known.bound):
        result = replace(result, engines=tuple(dict.fromkeys([*result.engines, solver])))
    if answer.gave_up:
        return replace(result, fault=NO_GAIN)
    return result if answer.finished else replace(result, ran_out_after=seconds)


def _with_bound(part: Part, result: PartResult, answer: Answer) -> PartResult:
    claimed = answer.objective if answer.finished and answer.bound is None else answer.bound
    if claimed is None:
        return result
    if any(sum(item.required) > TRUSTED_UNITS for item in part.items):
        return replace(result, fault=f"its proofs are not reliable above {TRUSTED_UNITS:,} units; use a larger unit")
    committed = sum((item.committed_cost for item in part.items), ZERO)
    noise = ABSOLUTE_NOISE + RELATIVE_NOISE * (result.objective - committed)
    return result.with_bound(committed + Decimal(claimed), noise)
