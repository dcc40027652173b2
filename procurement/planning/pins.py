"""A buyer's own choices: set or remove a pin on a plan's page, and solve that plan again."""

from dataclasses import replace
from typing import Any

from procurement.accounts.access import require_role, workspace_lock
from procurement.accounts.models import Role, User
from procurement.catalog.models import Pin
from procurement.planning.models import Plan, Run
from procurement.planning.runs import request_run

# The fields that name the line that a pin is on.
KEY = ("product", "supplier", "period", "kind")


def set_pin(plan: Plan, pin: Pin, *more: Pin, by: User) -> Run:
    """Add a pin to the workspace's data, and solve the plan again. If no run can be made, the pin is not stored.

    Args:
        plan: The plan on whose page the pin was set.
        pin: It need not be saved. It replaces any pin on the same product, supplier, period and kind.
        more: Further pins, which are set with it.
        by: A buyer of the plan's workspace.
    """
    with workspace_lock(plan.workspace, by):
        require_role(by, plan.workspace, Role.BUYER, "pin a line")
        plan.require_these_periods()
        for each in (pin, *more):
            values = {"quantity": each.quantity, "reason": each.reason}
            plan.workspace.pin_set.update_or_create(**_line_of(each), defaults=values)
        return _solve_again(plan, by)


def remove_pin(plan: Plan, pin: Pin, *, by: User) -> Run:
    """Remove a pin from the workspace's data, and solve the plan again.

    The pin is gone even if no run can be made. Otherwise two pins that no longer fit would keep each other in.

    Args:
        plan: The plan on whose page the pin was removed.
        pin: Names the line by its product, supplier, period and kind.
        by: A buyer of the plan's workspace.
    """
    with workspace_lock(plan.workspace, by):
        require_role(by, plan.workspace, Role.BUYER, "remove a pin")
        plan.require_these_periods()
        plan.workspace.pin_set.filter(**_line_of(pin)).delete()
    return _solve_again(plan, by)


def _line_of(pin: Pin) -> dict[str, Any]:
    return {name: getattr(pin, name) for name in KEY}


def _solve_again(plan: Plan, by: User) -> Run:
    """Use the plan's own options and base lines, so that the difference in cost is the pin's."""
    options = plan.run.options
    if plan.workspace.engine != "auto":
        # The workspace may have been fixed to another engine since the plan was made.
        options = replace(options, engine="auto")
    return request_run(
        plan.workspace, options, by=by, base=plan.base, revises=plan, exposure_weight=plan.run.exposure_weight
    )
