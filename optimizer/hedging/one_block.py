"""The best hedge of one block, by its joint model."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from optimizer.engines.head_start import PATIENCE
from optimizer.engines.milp.highs import WhileItGains
from optimizer.engines.milp.solver_process import Answer, SolverFault, run_solver
from optimizer.engines.milp.solving import ABSOLUTE_NOISE, RELATIVE_NOISE, SOLVERS, TRUSTED_UNITS
from optimizer.engines.settling import settle
from optimizer.hedging.futures import Decisions
from optimizer.hedging.joint_model import Futures, JointModel
from optimizer.options import Options
from optimizer.parts import PartResult
from optimizer.problem import Problem
from optimizer.run.solve_bundle import outcome_of
from optimizer.time_budget import Clock


class Proposed(NamedTuple):
    # None if the solver found no plan in the time.
    decisions: Decisions | None
    # No plan of the block has a lower expected objective, but for the noise of floating point.
    bound: Decimal
    noise: Decimal = Decimal(0)


def solver_for(options: Options) -> str:
    return "cbc" if options.engine == "cbc" else "highs"


def proposed(block: Problem, options: Options, clock: Clock) -> Proposed:
    futures = Futures(block, options)
    bound = futures.quick_bound()
    with suppress(TimeoutError, SolverFault):
        model = JointModel(futures, clock.check)
        solver = SOLVERS["cbc"] if solver_for(options) == "cbc" else WhileItGains(PATIENCE)
        answer = run_solver(solver, model.program, options.gap, clock.deadline, clock.should_stop)
        claimed = answer.objective if answer.finished and answer.bound is None else answer.bound
        is_large = any(sum(item.required) > TRUSTED_UNITS for part in futures.parts.values() for item in part.items)
        if claimed is not None and not (futures.too_strict or is_large):
            bound = max(bound, futures.constant + Decimal(claimed))
        return Proposed(_decisions(futures, model, answer), bound, ABSOLUTE_NOISE + RELATIVE_NOISE * bound)
    return Proposed(None, bound)


def _decisions(futures: Futures, model: JointModel, answer: Answer) -> Decisions | None:
    if (values := answer.values) is None:
        return None
    items = model.plan.items
    picks = [list(each.picks(values)) for each in items]
    taken = {each.item.product: each.substitutions(values) for each in items}
    result = settle(futures.planned, picks, [each.shortages(values) for each in items], taken)
    return result and decisions_of(futures, result)


def decisions_of(futures: Futures, result: PartResult) -> Decisions:
    outcome = outcome_of(futures.bundle, futures.planned, replace(result, bound=result.objective))
    return Decisions([*futures.prepared.placed, *outcome.new_lines], outcome.stock, outcome.substitutions)
