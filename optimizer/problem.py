"""A planning problem as frozen data, before any scenario. Tuples by period start at period 1."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from importlib import import_module
from typing import Literal

from optimizer.days import Days
from optimizer.money import ZERO
from optimizer.plan import Kind, Line, Pin

ChangeKind = Literal["demand", "capacity", "price", "backup_share", "delay"]
SafetyStock = Literal["per_period", "cumulative", "buffer"]


@dataclass(frozen=True, slots=True)
class Supplier:
    risk: Decimal = ZERO
    risk_cost: Decimal = ZERO
    delivery_cost: Decimal = ZERO
    suspended: bool = False
    region: str = ""
    # The least that the new regular lines which are placed in one period may be worth, unless there are none.
    min_order_value: Decimal = ZERO
    # A delivery whose lines are worth this much costs nothing.
    free_delivery_from: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Contract:
    """Terms on the value of all lines from one supplier that are due within some periods. None matches everything."""

    contract: str
    supplier: str
    product: str | None = None
    from_period: int | None = None
    to_period: int | None = None
    # What has been bought under it apart from the plan's lines.
    spent: Decimal = ZERO
    ceiling: Decimal | None = None
    commitment: Decimal = ZERO
    shortfall_rate: Decimal = Decimal(1)
    rebate_from: Decimal = ZERO
    rebate: Decimal = ZERO
    # The first and the last day, where they are known. A plan from today counts to the day.
    from_date: date | None = None
    to_date: date | None = None

    def covers(self, product: str, supplier: str, period: int, due_date: date | None = None) -> bool:
        return (
            supplier == self.supplier
            and self.product in (None, product)
            and (self.from_period or period) <= period <= (self.to_period or period)
            and (due_date is None or (self.from_date or due_date) <= due_date <= (self.to_date or due_date))
        )


@dataclass(frozen=True, slots=True)
class Demand:
    """One product in one period."""

    mean: Decimal
    shortage_penalty: Decimal
    sd: Decimal = ZERO
    service_level: Decimal = Decimal("0.95")
    holding_cost: Decimal = ZERO


@dataclass(frozen=True, slots=True)
class Offer:
    """One supplier's terms for one product in one period. A capacity of None is unlimited."""

    unit_price: Decimal
    emergency_price: Decimal | None = None
    order_cost: Decimal = ZERO
    transport_cost: Decimal = ZERO
    capacity: int | None = None
    backup_capacity: int | None = None
    lead_time: int = 0
    emergency_lead_time: int = 0
    min_order: int = 0
    pack_size: int = 1
    # Each is a least quantity and the price of all units from there on, in rising order of quantity.
    price_breaks: tuple[tuple[int, Decimal], ...] = ()
    # What `lead_time` was rounded from, if it was. A plan from today counts these days instead.
    lead_time_days: int | None = None
    supplier_sku: str = ""
    emergency_lead_time_days: int | None = None


@dataclass(frozen=True, slots=True)
class Lot:
    """A part of the opening stock."""

    quantity: int
    # The last period of use. It may lie after the horizon.
    expires: int
    # The last day of use, where that is known. A plan from today counts to this day instead.
    expires_on: date | None = None


@dataclass(frozen=True, slots=True)
class Substitute:
    """One unit of a product's demand may be met with `units` units of the product `substitute`, at `cost`."""

    substitute: str
    units: int = 1
    cost: Decimal = ZERO


@dataclass(frozen=True, slots=True)
class Product:
    demand: tuple[Demand, ...]
    # By supplier, then by period; None where the supplier does not offer the product in that period.
    offers: Mapping[str, tuple[Offer | None, ...]]
    opening_stock: int = 0
    volume: Decimal = ZERO
    max_share: Decimal | None = None
    # The closing stock to aim for, in units and in days of expected use.
    min_stock: int = 0
    min_cover_days: int = 0
    # For each unit below that target. None stands for a tenth of the period's shortage penalty.
    buffer_penalty: Decimal | None = None
    max_cover_days: int | None = None
    lots: tuple[Lot, ...] = ()
    # The periods in which a unit can be used, counting the one in which it arrives. None if it keeps for ever.
    shelf_life: int | None = None
    # What `shelf_life` was rounded from, if it was. A plan from today counts these days instead.
    shelf_life_days: int | None = None
    disposal_cost: Decimal = ZERO
    substitutes: tuple[Substitute, ...] = ()


@dataclass(frozen=True, slots=True)
class Commitment:
    """A line that is already placed, or that a base plan has. Blanks are the offer's, before any scenario."""

    product: str
    supplier: str
    period: int
    quantity: int
    kind: Kind = "regular"
    unit_price: Decimal | None = None
    place_in: int | None = None
    # What the line was in the base plan.
    committed: bool = False
    pinned: bool = False
    # Only a plan from today reads these two. With no due date, a line is due on the first day of its period.
    due_date: date | None = None
    order_by_date: date | None = None

    @classmethod
    def of(cls, line: Line) -> "Commitment":
        return cls(**{name: getattr(line, name) for name in cls.__dataclass_fields__})


@dataclass(frozen=True, slots=True)
class Change:
    """One row of a scenario, or one incident. None matches everything."""

    kind: ChangeKind
    value: Decimal
    product: str | None = None
    supplier: str | None = None
    from_period: int | None = None
    to_period: int | None = None
    # The first and the last day, where they are known. They lie within the two periods.
    from_date: date | None = None
    to_date: date | None = None


@dataclass(frozen=True, slots=True)
class Chance:
    """How likely a scenario is. Scenarios exclude each other."""

    scenario: str
    chance: Decimal
    # The period in which the news comes. None is the first period that the scenario changes.
    known_from: int | None = None


def linked_by(pairs: Iterable[tuple[str, str]]) -> dict[str, frozenset[str]]:
    """By each code in the pairs, itself and all that the pairs link it to, however far."""
    linked: dict[str, frozenset[str]] = {}
    for one, other in pairs:
        together = linked.get(one, frozenset([one])) | linked.get(other, frozenset([other]))
        linked.update(dict.fromkeys(together, together))
    return linked


@dataclass(frozen=True)
class Problem:
    periods: int
    suppliers: Mapping[str, Supplier]
    products: Mapping[str, Product]
    scenarios: Mapping[str, tuple[Change, ...]] = field(default_factory=dict)
    backup_share: Decimal = Decimal("0.4")
    emergency_markup: Decimal | None = None
    emergency_risk_limit: Decimal = Decimal("0.5")
    risk_weight: Decimal = Decimal(1)
    exposure_weight: Decimal = ZERO
    safety_stock: SafetyStock = "per_period"
    # By period. A period that is not there has no limit.
    budget: Mapping[int, Decimal] = field(default_factory=dict)
    storage: Mapping[int, Decimal] = field(default_factory=dict)
    open_orders: tuple[Commitment, ...] = ()
    pins: tuple[Pin, ...] = ()
    # Empty where periods have no dates.
    period_starts: tuple[date, ...] = ()
    today: date | None = None
    # Doubts about the data, which every plan made from it repeats.
    warnings: tuple[str, ...] = ()
    # What has really happened. It applies to every plan, beneath the plan's scenario.
    incidents: tuple[Change, ...] = ()
    # "today" needs `period_starts`, `last_day` and `today`.
    plan_from: Literal["start", "today"] = "start"
    last_day: date | None = None
    # "between_deliveries" counts only in a plan from today.
    keep_target: Literal["at_period_end", "between_deliveries"] = "at_period_end"
    # The days in an average period. A month is a twelfth of 365.25 days.
    period_days: Decimal = Decimal("30.4375")
    contracts: tuple[Contract, ...] = ()
    # Only `hedge` reads these.
    chances: tuple[Chance, ...] = ()

    @cached_property
    def days(self) -> Days | None:
        """None unless the plan begins today."""
        if self.plan_from != "today" or not (self.period_starts and self.last_day and self.today):
            return None
        return Days(self.period_starts, self.last_day, self.today, self.period_days)

    @property
    def first_period(self) -> int:
        """The first period that is planned."""
        return self.days.first_period if self.days else 1

    @property
    def may_tie_products(self) -> bool:
        """Kept for programs that call it. The rules know the answer, and they import this module."""
        return bool(import_module("optimizer.rules.registry").may_tie_products(self))

    @cached_property
    def equivalents(self) -> dict[str, frozenset[str]]:
        """Which products stand in for each other, as `linked_by` gives them."""
        return linked_by((code, each.substitute) for code, own in self.products.items() for each in own.substitutes)

    def is_expired(self, lot: Lot) -> bool:
        """Whether the plan has no use of the lot at all."""
        if self.days and lot.expires_on:
            return lot.expires_on < self.days.first_day(1)
        return lot.expires < self.first_period

    def changes(self, scenario: str | None) -> tuple[Change, ...]:
        """The incidents, and then the rows of the scenario."""
        return self.incidents + self.scenario_rows(scenario)

    def scenario_rows(self, scenario: str | None) -> tuple[Change, ...]:
        return () if scenario is None else self.scenarios[scenario]

    def offer(self, product: str, supplier: str, period: int) -> Offer | None:
        if product not in self.products or not 1 <= period <= self.periods:
            return None
        by_period = self.products[product].offers.get(supplier)
        return by_period[period - 1] if by_period else None
