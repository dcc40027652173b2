"""What an engine is given and what it gives back. All of it converts to and from plain JSON."""

from dataclasses import dataclass, replace
from decimal import Decimal

from optimizer.plan import Kind


@dataclass(frozen=True, slots=True)
class Choice:
    """A line that may be placed. Its costs are its whole effect on the objective."""

    kind: Kind
    unit_price: Decimal
    unit_cost: Decimal
    fixed_cost: Decimal
    most: int


@dataclass(frozen=True, slots=True)
class Slot:
    """One supplier in one period. Its choices share `room` units."""

    supplier: str
    period: int
    room: int
    choices: tuple[Choice, ...]


@dataclass(frozen=True, slots=True)
class Item:
    """One product, with the scenario and the mode already applied."""

    product: str
    required: tuple[int, ...]
    # Commitments by the period in which they arrive; opening stock is counted in the first.
    incoming: tuple[int, ...]
    committed_cost: Decimal
    holding_cost: tuple[Decimal, ...]
    shortage_penalty: tuple[Decimal, ...]
    slots: tuple[Slot, ...]


@dataclass(frozen=True, slots=True)
class Part:
    """Products that must be decided together. Nothing ties one part to another."""

    items: tuple[Item, ...]


@dataclass(frozen=True, slots=True)
class Pick:
    """A quantity for one choice, which is named by its position in the item."""

    slot: int
    choice: int
    quantity: int


@dataclass(frozen=True, slots=True)
class Schedule:
    """The decisions for one item."""

    picks: tuple[Pick, ...]
    closing: tuple[int, ...]
    short: tuple[int, ...]
    objective: Decimal


@dataclass(frozen=True, slots=True)
class PartResult:
    schedules: tuple[Schedule, ...]
    objective: Decimal
    bound: Decimal
    # How long the engine was allowed, when that was too short. None when more time would change nothing.
    ran_out_after: float | None = None
    # Why the engine's answer could not be used, if so.
    fault: str | None = None

    def merged_with(self, later: "PartResult") -> "PartResult":
        """The better plan and the better bound of two attempts at one part."""
        best = min(self, later, key=lambda result: result.objective)
        bound = min(best.objective, max(self.bound, later.bound))
        return replace(later, schedules=best.schedules, objective=best.objective, bound=bound)
