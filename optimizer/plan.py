"""A plan, and its JSON form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, Literal

import msgspec

from optimizer.money import ZERO, amount, decimal_text, exact

FORMAT = 1
# Money that is paid for orders. Penalties are paid to nobody: they tell the solver what to avoid.
SPEND_NAMES = ("purchase", "emergency_purchase", "transport", "ordering", "delivery")
PENALTY_NAMES = ("shortage", "below_target")
# These are settled when a contract ends, and are no part of any order. A rebate is negative.
CONTRACT_NAMES = ("contract_shortfall", "rebate")
COST_NAMES = (*SPEND_NAMES, "holding", *PENALTY_NAMES, "disposal", "substitution", *CONTRACT_NAMES)

Kind = Literal["regular", "emergency"]


def with_every_cost(costs: Mapping[str, Decimal | str]) -> dict[str, Decimal]:
    """A plan that was stored before a kind of cost existed has none of that cost."""
    return dict.fromkeys(COST_NAMES, ZERO) | {name: Decimal(value) for name, value in costs.items()}


@exact
def spend_of(costs: Mapping[str, Decimal]) -> Decimal:
    return sum((costs[name] for name in SPEND_NAMES), ZERO)


@dataclass(frozen=True, slots=True)
class Line:
    """An order line. It is due to arrive in `period`."""

    product: str
    supplier: str
    period: int
    place_in: int
    kind: Kind
    quantity: int
    unit_price: Decimal
    committed: bool = False
    pinned: bool = False
    # Periods by which it is late: through a scenario or an incident, or because it is overdue.
    delay: int = 0
    # The last day on which a new line can be placed, where its offer has a lead time in days and periods have dates.
    order_by_date: date | None = None
    supplier_sku: str = ""
    # In a plan from today: the day on which it is due, and the day on which it reaches the store after any delay.
    due_date: date | None = None
    arrives_on: date | None = None

    @property
    @exact
    def amount(self) -> Decimal:
        return amount(self.quantity * self.unit_price)

    def to_json(self) -> dict[str, Any]:
        fields = {name: value for name, value in msgspec.to_builtins(self).items() if value not in (None, "")}
        return fields | {"unit_price": decimal_text(self.unit_price)}


@dataclass(frozen=True, slots=True)
class Stock:
    product: str
    period: int
    required: int
    closing: int
    short: int
    # The closing stock that the plan aims for.
    target: int = 0
    # Where the target is kept between deliveries: the units below it on the eve of each, added up over the period.
    dipped: int = 0
    # The units that reach the end of their life unused. They are not in `closing`.
    expired: int = 0


@dataclass(frozen=True, slots=True)
class Stretch:
    """Some days in a row, and the units that a substitution meets on them."""

    first_day: date
    last_day: date
    quantity: int


@dataclass(frozen=True, slots=True)
class Substitution:
    """`quantity` units of the product's demand are met from the substitute's stock."""

    product: str
    substitute: str
    period: int
    quantity: int
    # Only in a plan from today. Their quantities add up to `quantity`.
    days: tuple[Stretch, ...] = ()


@dataclass(frozen=True, slots=True)
class Pin:
    """A buyer's choice of one new line's quantity. 0 forbids the line."""

    product: str
    supplier: str
    period: int
    quantity: int
    kind: Kind = "regular"
    reason: str = ""
    # In a plan: false where the mode could not place the line, so that the pin was left out.
    applied: bool = True


@dataclass(frozen=True, slots=True)
class Shortage:
    product: str
    period: int
    short: int
    # The one to act on first, of `causes`, which gives the suppliers that each applies to.
    cause: str
    causes: dict[str, list[str]]


@dataclass(frozen=True)
class Plan:
    status: Literal["optimal", "feasible"]
    engine: str
    scenario: str | None
    mode: str
    as_of: int
    objective: Decimal
    bound: Decimal
    gap: float
    costs: Mapping[str, Decimal]
    risk: Decimal
    exposure: Decimal
    supplier_risk: Mapping[str, float]
    orders: tuple[Line, ...]
    stock: tuple[Stock, ...]
    cut: tuple[Line, ...]
    warnings: tuple[str, ...]
    shortages: tuple[Shortage, ...] = ()
    pins: tuple[Pin, ...] = ()
    # Products by the engine that solved them, or the engines, joined by "+".
    solved_by: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # The day on which the plan begins, if it is a plan from today.
    today: date | None = None
    substitutions: tuple[Substitution, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "costs", with_every_cost(self.costs))

    @property
    @exact
    def total_cost(self) -> Decimal:
        """The objective without its risk terms."""
        return sum(self.costs.values(), ZERO)

    @property
    def spend(self) -> Decimal:
        """What the plan's orders cost."""
        return spend_of(self.costs)

    @property
    @exact
    def penalties(self) -> Decimal:
        return sum((self.costs[name] for name in PENALTY_NAMES), ZERO)

    def costs_json(self) -> dict[str, str]:
        return {name: decimal_text(self.costs[name], 2) for name in COST_NAMES}

    def to_json(self) -> dict[str, Any]:
        """Amounts keep every digit, so that the JSON can be checked as exactly as the plan."""
        return {
            "format": FORMAT,
            "status": self.status,
            "engine": self.engine,
            "solved_by": {name: list(products) for name, products in self.solved_by.items()},
            "scenario": self.scenario,
            "mode": self.mode,
            "as_of": self.as_of,
            "today": self.today and self.today.isoformat(),
            "spend": decimal_text(self.spend, 2),
            "objective": decimal_text(self.objective, 4),
            "bound": decimal_text(self.bound, 4),
            "gap": self.gap,
            "costs": self.costs_json(),
            "risk": decimal_text(self.risk, 2),
            "exposure": decimal_text(self.exposure, 2),
            "supplier_risk": dict(self.supplier_risk),
            "orders": [line.to_json() for line in self.orders],
            "stock": msgspec.to_builtins(list(self.stock)),
            "substitutions": msgspec.json.decode(msgspec.json.encode(self.substitutions)),
            "cut": [line.to_json() for line in self.cut],
            "shortages": msgspec.to_builtins(list(self.shortages)),
            "pins": msgspec.to_builtins(list(self.pins)),
            "warnings": list(self.warnings),
        }

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Plan":
        return msgspec.convert(document, cls)
