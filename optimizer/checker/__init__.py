"""Checks a plan against docs/reference/model.md, in exact fractions.

It works everything out again from the problem, and imports only the data classes: a mistake in preparing,
formulating or costing a plan cannot hide by being made twice. import-linter holds it to that.
"""

from optimizer.checker.claims import claim_faults
from optimizer.checker.dips import dip_faults
from optimizer.checker.limits import limit_faults
from optimizer.checker.lines import line_faults, shape_faults
from optimizer.checker.placed import commitment_faults
from optimizer.checker.rules import capacity_faults, shelf_faults, stock_faults
from optimizer.checker.targets import cover_faults, target_faults
from optimizer.checker.terms import terms_faults
from optimizer.checker.world import World
from optimizer.errors import InvalidPlan
from optimizer.options import Options
from optimizer.plan import Plan
from optimizer.problem import Problem

CHECKS = (
    line_faults,
    commitment_faults,
    capacity_faults,
    stock_faults,
    shelf_faults,
    target_faults,
    dip_faults,
    cover_faults,
    limit_faults,
    terms_faults,
    claim_faults,
)


def check_plan(problem: Problem, options: Options, plan: Plan) -> None:
    """Check a plan against every rule, and its costs against its lines.

    Args:
        problem: The problem that the plan is for.
        options: The options that it was made with. `options.base` must hold the base plan that was really used.
        plan: The plan to check.

    Raises:
        InvalidPlan: With every rule that is broken.
    """
    world = World(problem, options)
    # The other rules cannot be read on a plan whose lines have no offer or whose stock table has holes.
    faults = list(shape_faults(world, plan))
    if not faults:
        faults = [fault for check in CHECKS for fault in check(world, plan)]
    if faults:
        raise InvalidPlan(faults)
