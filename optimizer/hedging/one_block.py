"""A hedge of one block from its joint model: the best one by a solver, or a good one from a linear program."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from math import ceil
from typing import NamedTuple

import numpy as np

from optimizer.engines.choosing import solve_part
from optimizer.engines.head_start import PATIENCE
from optimizer.engines.milp.highs import WhileItGains
from optimizer.engines.milp.solver_process import SolverFault, run_solver
from optimizer.engines.milp.solving import ABSOLUTE_NOISE, RELATIVE_NOISE, SOLVERS, TRUSTED_UNITS
from optimizer.engines.settling import settle
from optimizer.hedging.futures import Decisions
from optimizer.hedging.joint_model import Futures, JointModel
from optimizer.options import Options
from optimizer.parts import Item, PartResult
from optimizer.problem import Problem
from optimizer.rules.substitutes import taken_in
from optimizer.run.solve_bundle import outcome_of
from optimizer.time_budget import Clock

LINEAR_NOISE = Decimal("1e-6")
# The levels are only a guide, so a close proof of the plan that aims at them would gain nothing.
SECONDS_TO_REACH_LEVELS = 15
# Whole packs cannot reach a level exactly, and must not take the budget of another product to get there.
# So a level is lowered by up to a line's smallest step, but by no more than this share.
MOST_OFF_A_LEVEL = 0.15
# Of a product's shortage penalty, what a unit below such a level counts for.
SHARE_OF_PENALTY = Decimal("0.1")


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
        return Proposed(_decisions(futures, model, answer.values), bound, ABSOLUTE_NOISE + RELATIVE_NOISE * bound)
    return Proposed(None, bound)


def by_stock_levels(problem: Problem, options: Options, clock: Clock, cores: int) -> Proposed:
    """For a problem that is too large for a solver.

    A linear program with no fixed costs gives the bound, and says how much stock each period should close with. The
    plan is the cheapest one that takes those levels as its targets.
    """
    # It brings SciPy and HiGHS into this process, which no other hedge needs.
    from optimizer.engines.milp.lean import LeanProgram

    futures = Futures(problem, options)
    bound = futures.quick_bound()
    with suppress(TimeoutError):
        model = JointModel(futures, clock.check, for_proof=False)
        placed = {line.placed.name for each in (model.plan, *model.responses) for line in each.lines}
        program = LeanProgram(model.program, placed, (), clock)
        if (values := program.solve()) is None:
            return Proposed(None, bound)
        if not futures.too_strict:
            bound = max(bound, (futures.constant + Decimal(program.cost_of(values)[1])) * (1 - LINEAR_NOISE))
        # The program can all but ignore the limit on cover, and its levels would then be out of reach.
        conditions = np.array([program.column[one.name] for each in model.plan.items for one in each.conditions], int)
        ones = np.ones(len(conditions))
        if (values := program.narrowed(conditions, program.can_reach(conditions, ones), ones)) is None:
            return Proposed(None, bound)
        items = tuple(
            _aiming_at(each.item, [int(values[program.column[stock.name]]) for stock in each.closing])
            for each in model.plan.items
        )
        part = replace(futures.planned, items=items)
        seconds = min(clock.left, SECONDS_TO_REACH_LEVELS)
        found = solve_part(part, options.gap, seconds, clock.should_stop, "dp", cores=cores).schedules
        result = settle(
            futures.planned, [each.picks for each in found], [each.short for each in found], taken_in(items, found)
        )
        return Proposed(decisions_of(futures, result) if result else None, bound)
    return Proposed(None, bound)


def _aiming_at(item: Item, levels: Sequence[int]) -> Item:
    """The item with these levels as the targets of its periods, nearly. Its limit on cover stays where it is."""
    targets = list(item.target or [0] * len(levels))
    penalties = list(item.below_target_penalty or [SHARE_OF_PENALTY * each for each in item.shortage_penalty])
    step = max((max(slot.pack, slot.smallest) for slot in item.slots), default=1)
    for t in map(item.closing_index, item.planned_periods[:-1]):
        extra = max(0, levels[t] - targets[t])
        targets[t] += extra - min(step - 1, ceil(MOST_OFF_A_LEVEL * extra))
    if tuple(targets) == item.target or not any(targets):
        return item
    return replace(item, target=tuple(targets), below_target_penalty=tuple(penalties), use_comes_first=True)


def _decisions(futures: Futures, model: JointModel, values: Mapping[str, float] | None) -> Decisions | None:
    if values is None:
        return None
    items = model.plan.items
    picks = [list(each.picks(values)) for each in items]
    taken = {each.item.product: each.substitutions(values) for each in items}
    result = settle(futures.planned, picks, [each.shortages(values) for each in items], taken)
    return decisions_of(futures, result) if result else None


def decisions_of(futures: Futures, result: PartResult) -> Decisions:
    outcome = outcome_of(futures.bundle, futures.planned, replace(result, bound=result.objective))
    return Decisions([*futures.prepared.placed, *outcome.new_lines], outcome.stock, outcome.substitutions)
