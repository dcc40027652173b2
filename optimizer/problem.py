"""A planning problem as frozen data, before any scenario. Tuples by period start at period 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from optimizer.money import ZERO

ChangeKind = Literal["demand", "capacity", "price", "backup_share"]


@dataclass(frozen=True, slots=True)
class Supplier:
    risk: Decimal = ZERO
    risk_cost: Decimal = ZERO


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


@dataclass(frozen=True, slots=True)
class Product:
    demand: tuple[Demand, ...]
    # By supplier, then by period; None where the supplier does not offer the product in that period.
    offers: Mapping[str, tuple[Offer | None, ...]]
    opening_stock: int = 0


@dataclass(frozen=True, slots=True)
class Change:
    """One row of a scenario. None matches everything."""

    kind: ChangeKind
    value: Decimal
    product: str | None = None
    supplier: str | None = None
    from_period: int | None = None
    to_period: int | None = None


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
    # Doubts about the data, which every plan made from it repeats.
    warnings: tuple[str, ...] = ()

    def offer(self, product: str, supplier: str, period: int) -> Offer | None:
        if product not in self.products or not 1 <= period <= self.periods:
            return None
        by_period = self.products[product].offers.get(supplier)
        return by_period[period - 1] if by_period else None
