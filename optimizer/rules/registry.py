"""The list of rules. The rest of the optimizer loops over it."""

from typing import Any

from optimizer.parts import Part
from optimizer.problem import Problem
from optimizer.rules.base import Bar, Rule
from optimizer.rules.budget import Budget
from optimizer.rules.capacity import Capacity
from optimizer.rules.contracts import Contracts
from optimizer.rules.delivery import DeliveryCost
from optimizer.rules.expiry import Expiry
from optimizer.rules.free_delivery import FreeDelivery
from optimizer.rules.lead_time import LeadTime
from optimizer.rules.max_cover import MaxCover
from optimizer.rules.max_share import ShareCap
from optimizer.rules.min_order_value import MinOrderValue
from optimizer.rules.quantities import Quantities
from optimizer.rules.risk_gate import RiskGate
from optimizer.rules.storage import Storage
from optimizer.rules.substitutes import Substitutes
from optimizer.rules.suspension import Suspension
from optimizer.rules.targets import Targets

# Add a new rule at the end. Of two rules that stop a line, the earlier one is blamed. This is also the order of the
# MILP's rows, which decides between plans of equal cost.
RULES: tuple[Rule[Any], ...] = (
    Suspension(),
    RiskGate(),
    LeadTime(),
    Quantities(),
    Capacity(),
    ShareCap(),
    Budget(),
    Storage(),
    DeliveryCost(),
    Targets(),
    MaxCover(),
    Expiry(),
    Substitutes(),
    MinOrderValue(),
    FreeDelivery(),
    Contracts(),
)


def rules_used_by(problem: Problem) -> list[Rule[Any]]:
    return [rule for rule in RULES if rule.is_used(problem)]


def rules_of(part: Part) -> list[Rule[Any]]:
    return [rule for rule in RULES if rule.applies_to(part)]


def bars() -> list[Bar]:
    return [rule for rule in RULES if isinstance(rule, Bar)]


def may_tie_products(problem: Problem) -> bool:
    """Whether one product's plan can depend on another's."""
    return any(rule.ties_products and rule.is_used(problem) for rule in RULES)
