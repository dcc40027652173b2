"""What an engine is given, and what it gives back."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import Any

from optimizer.plan import Kind
from optimizer.problem import Substitute
from optimizer.verdicts import Verdict

UNLIMITED = 10**18

# An amount of money or space, by period.
Limits = dict[int, Decimal]


@dataclass(frozen=True, slots=True)
class Terms:
    """What an offer comes to in one period. Capacities of None are unlimited."""

    unit_price: Decimal
    emergency_price: Decimal | None
    capacity: int | None
    capacity_with_backup: int | None
    price_breaks: tuple[tuple[int, Decimal], ...]
    delay: int

    def price(self, kind: Kind, quantity: int) -> Decimal | None:
        if kind == "emergency":
            return self.emergency_price
        return next((price for least, price in reversed(self.price_breaks) if quantity >= least), self.unit_price)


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
    """One supplier in one period. Its choices share `room` units, and at most one of each kind is taken.

    Where a regular and an emergency line would be due on different days, each has a slot of its own.
    """

    supplier: str
    period: int
    # The item's interval in which it reaches the store, counted from 1.
    arrives: int
    pack: int
    room: int
    regular_room: int
    # Paid once for the supplier and period, by whichever product orders first. 0 if a commitment has paid it.
    delivery_cost: Decimal
    choices: tuple[Choice, ...]
    # Periods by which it is late.
    delay: int = 0
    # The units of the smallest line that the offer allows.
    smallest: int = 0
    # Only in a plan from today.
    due_date: date | None = None
    # The period in which a regular line is placed. It is worked out only for a supplier with a minimum order value.
    placed_in: int | None = None
    # Only in one future of a hedge. Its lines were placed before the news, so rules for new lines pass them by.
    is_placed: bool = False
    # Such a line is paid for although the future delays it beyond the last period.
    never_arrives: bool = False


@dataclass(frozen=True, slots=True)
class Shelf:
    """When a product's units expire. A last use is an interval's position, or the number of intervals for never."""

    # The opening stock as pairs of a last use and its units, the earliest first.
    opening: tuple[tuple[int, int], ...]
    # By interval, the last use of what arrives in it.
    last_use: tuple[int, ...]
    # By interval, the units of the opening stock that expire even if nothing else is ever used.
    lost: tuple[int, ...]
    disposal_cost: Decimal

    @property
    def perishes(self) -> bool:
        """Whether anything that is still to arrive can expire within the horizon."""
        return self.last_use[0] < len(self.last_use)


@dataclass(frozen=True, slots=True)
class Item:
    """One product, with the scenario and the mode already applied.

    Its tuples run by interval. An interval is a whole period, except in a plan from today: there a period is cut at
    each day on which goods can arrive. Only a period's last interval has a holding cost.
    """

    product: str
    required: tuple[int, ...]
    # Commitments by the interval in which they arrive; opening stock is counted in the first.
    incoming: tuple[int, ...]
    committed_cost: Decimal
    holding_cost: tuple[Decimal, ...]
    shortage_penalty: tuple[Decimal, ...]
    slots: tuple[Slot, ...]
    volume: Decimal
    # By supplier, the units that the share cap leaves for new lines. Empty without a cap.
    share_room: dict[str, int]
    # The closing stock to aim for, and the cost of each unit below it. Both are empty without a target.
    target: tuple[int, ...] = ()
    below_target_penalty: tuple[Decimal, ...] = ()
    # The most stock that new lines may bring it to. Empty without a limit on cover.
    ceiling: tuple[int, ...] = ()
    # The period of each interval. Empty where intervals are the periods.
    periods: tuple[int, ...] = ()
    # Whether stock is always used at once, and never held back for a dearer shortage.
    use_comes_first: bool = False
    # Whether, of two plans that cost the same, the one that buys later is wanted.
    buys_late: bool = False
    # None if nothing can expire within the horizon.
    shelf: Shelf | None = None
    # What may stand in for this product, and whether this product may stand in for another.
    substitutes: tuple[Substitute, ...] = ()
    stands_in: bool = False
    # Whether a supplier's terms can make it pay to buy more than will ever be used.
    may_overbuy: bool = False

    @property
    def is_linked(self) -> bool:
        return bool(self.substitutes or self.stands_in)

    @property
    def leaving(self) -> tuple[int, ...]:
        """By interval, the demand and the opening stock that is sure to expire."""
        if self.shelf is None:
            return self.required
        return tuple(units + lost for units, lost in zip(self.required, self.shelf.lost, strict=True))

    def period_of(self, interval: int) -> int:
        """Both count from 1."""
        return self.periods[interval - 1] if self.periods else interval

    def closing_index(self, period: int) -> int:
        """The position, in the item's tuples, of the period's last interval."""
        return (bisect_right(self.periods, period) if self.periods else period) - 1

    def intervals_of(self, period: int) -> range:
        """Counted from 1."""
        return range(self.closing_index(period - 1) + 2, self.closing_index(period) + 2)

    @property
    def needed(self) -> tuple[int, ...]:
        """By interval, the units that must have been supplied by its end. Negative while stock and commitments last."""
        return tuple(accumulate(units - have for units, have in zip(self.leaving, self.incoming, strict=True)))

    @property
    def planned_periods(self) -> range:
        return range(self.period_of(1), self.period_of(len(self.required)) + 1)


@dataclass(frozen=True, slots=True)
class Part:
    """Products that must be decided together. Nothing ties one part to another."""

    items: tuple[Item, ...]
    # By period, where a limit could bind: the money that commitments leave, and all the space there is.
    budget: Limits
    storage: Limits
    # By the name of any other rule, what that rule needs to know of this part.
    rule_data: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Group:
    """A part by the codes of its products. It is small enough to send to a worker, which builds the items."""

    index: int
    products: tuple[str, ...]
    budget: Limits
    storage: Limits
    rule_data: dict[str, Any] = field(default_factory=dict)

    @property
    def has_own_limits(self) -> bool:
        return bool(self.budget or self.storage or self.rule_data)


@dataclass(frozen=True, slots=True)
class Pick:
    """A quantity for one choice, which is named by its position in the item."""

    slot: int
    choice: int
    quantity: int


@dataclass(frozen=True, slots=True)
class Exchange:
    """What substitution moves, by interval."""

    # For each of the item's substitutes, the units of the item's demand that it meets.
    taken: tuple[tuple[int, ...], ...]
    # The units that the item gives to other products.
    given: tuple[int, ...]

    def wanted(self, required: Sequence[int]) -> list[int]:
        """What is asked of the item's own stock."""
        by_interval = zip(required, self.given, *self.taken, strict=True)
        return [units + given - sum(taken) for units, given, *taken in by_interval]


@dataclass(frozen=True, slots=True)
class Schedule:
    """The decisions for one item. `closing` and `short` run by interval."""

    picks: tuple[Pick, ...]
    closing: tuple[int, ...]
    short: tuple[int, ...]
    objective: Decimal
    # By interval. Empty for an item with no shelf.
    expired: tuple[int, ...] = ()
    exchange: Exchange | None = None

    def on_hand(self, item: Item, t: int) -> int:
        """The stock once all has arrived in the interval at position `t`."""
        expired = self.expired[t] if self.expired else 0
        wanted = self.exchange.wanted(item.required) if self.exchange else item.required
        return self.closing[t] + expired + wanted[t] - self.short[t]


@dataclass(frozen=True, slots=True)
class PartResult(Verdict):
    schedules: tuple[Schedule, ...]
