"""What an engine is given, and what it gives back."""

from dataclasses import dataclass
from decimal import Decimal

from optimizer.plan import Kind
from optimizer.verdicts import Verdict

UNLIMITED = 10**18


@dataclass(frozen=True, slots=True)
class Choice:
    """A line that may be placed, at one price. Its costs are its whole effect on the objective, but for delivery."""

    kind: Kind
    unit_price: Decimal
    unit_cost: Decimal
    fixed_cost: Decimal
    # What a unit takes from the budget.
    unit_spend: Decimal
    # Both are whole packs.
    least: int
    most: int
    lead_time: int


@dataclass(frozen=True, slots=True)
class Slot:
    """One supplier in one period. Its choices share `room` units, and at most one of each kind is taken."""

    supplier: str
    period: int
    arrives: int
    pack: int
    room: int
    regular_room: int
    # Paid once for the supplier and period, by whichever product orders first. 0 if a commitment has paid it.
    delivery_cost: Decimal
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
    volume: Decimal
    # By supplier, the units that the share cap leaves for new lines. Empty without a cap.
    share_room: dict[str, int]


@dataclass(frozen=True, slots=True)
class Part:
    """Products that must be decided together. Nothing ties one part to another."""

    items: tuple[Item, ...]
    # By period, where a limit could bind: the money that commitments leave, and all the space there is.
    budget: dict[int, Decimal]
    storage: dict[int, Decimal]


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
class PartResult(Verdict):
    schedules: tuple[Schedule, ...]
