"""The models that hold the case tables.

`holds` gives each model the plain fields that its table declares. A class spells out its foreign keys, and annotates
the fields that other code reads as attributes, so that mypy knows them. A supplier's, product's, criterion's or
scenario's own key column is called `code` here.
"""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db import models
from django.db.models import F, Max, Q
from django.utils import timezone

from optimizer.plan import Kind
from procurement.accounts.models import Owned, Workspace
from procurement.casefile.tables import (
    CHANCES,
    CONTRACTS,
    CRITERIA,
    DEMAND,
    INCIDENTS,
    LIMITS,
    LOTS,
    OFFERS,
    OPEN_ORDERS,
    PINS,
    PRICE_BREAKS,
    PRODUCTS,
    RATINGS,
    SCENARIOS,
    SETTINGS,
    SUBSTITUTES,
    SUPPLIERS,
)
from procurement.catalog.declared import checks_for, constraints_for, field_for, holds, unique_code
from procurement.catalog.signals import lots_entered, opening_stock_entered
from procurement.fields import ExactDecimalField
from procurement.periods import Calendar


@holds(
    SETTINGS,
    first=(
        "currency",
        "periods",
        "period_length",
        "start_date",
        "start_day",
        "service_level",
        "max_rating",
        "backup_share",
        "emergency_markup",
        "emergency_risk_limit",
        "risk_weight",
        "exposure_weight",
    ),
)
class Settings(Owned):
    currency: str
    periods: int | None
    period_length: Any
    start_date: date | None
    start_day: int | None
    max_rating: int
    emergency_risk_limit: Decimal
    safety_stock: Any
    plan_from: str
    criticality: str | None

    class Meta:
        verbose_name_plural = "settings"
        constraints = [models.UniqueConstraint(name="one_settings_row", fields=["workspace"]), *checks_for(SETTINGS)]

    def __str__(self) -> str:
        return "Settings"

    @classmethod
    def of(cls, workspace: Workspace) -> "Settings":
        """A workspace that has stored none has the defaults."""
        return cls.objects.filter(workspace=workspace).first() or cls(workspace=workspace)

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(vars(self))

    @property
    def calendar_or_today(self) -> Calendar:
        return self.calendar if self.start_date else Calendar(self.period_length, timezone.localdate())

    @property
    def plans_from_today(self) -> bool:
        return self.plan_from == "today" and self.start_date is not None

    def horizon(self) -> int:
        """The last period to plan."""
        demand = Demand.objects.filter(workspace=self.workspace_id)
        return int(self.periods or demand.aggregate(last=Max("period"))["last"] or 1)


@holds(SUPPLIERS, first=("supplier", "name", "region", "email", "risk_cost", "delivery_cost"))
class Supplier(Owned):
    code: str
    name: str
    region: str
    email: str
    status: str
    risk: Decimal | None
    address: str
    country: str
    peppol_id: str
    payment_terms: str
    delivery_cost: Decimal
    min_order_value: Decimal
    free_delivery_from: Decimal | None

    class Meta:
        constraints = constraints_for(SUPPLIERS)

    def __str__(self) -> str:
        return self.name or self.code


@holds(PRODUCTS, first=("product", "name", "unit"))
class Product(Owned):
    code: str
    name: str
    unit: str
    opening_stock: int
    shelf_life_days: int | None
    gtin: str

    class Meta:
        constraints = constraints_for(PRODUCTS)

    def __str__(self) -> str:
        return self.name or self.code

    def save(self, *args: Any, **kwargs: Any) -> None:
        """A form saves the whole row. Wardplan's own corrections name their fields, and are no new figure."""
        before = Product.objects.filter(pk=self.pk).values_list("opening_stock", flat=True).first() or 0
        super().save(*args, **kwargs)
        if self.opening_stock != before and not kwargs.get("update_fields"):
            opening_stock_entered.send(Product, workspace=self.workspace, units={self.code: self.opening_stock})


@holds(DEMAND)
class Demand(Owned):
    product = models.ForeignKey(Product, on_delete=models.CASCADE)
    period: int

    class Meta:
        verbose_name_plural = "demand"
        constraints = constraints_for(DEMAND)
        indexes = [models.Index(name="demand_by_period", fields=["workspace", "period"])]

    def __str__(self) -> str:
        return f"{self.product} in period {self.period}"


@holds(OFFERS, first=("product", "supplier", "period"))
class Offer(Owned):
    product = models.ForeignKey(Product, on_delete=models.CASCADE)
    supplier = models.ForeignKey(Supplier, on_delete=models.CASCADE)
    period: int | None
    supplier_sku: str

    class Meta:
        constraints = [
            *constraints_for(OFFERS),
            models.CheckConstraint(
                name="offer_for_every_period_has_a_price",
                condition=Q(period__isnull=False) | Q(unit_price__isnull=False) | Q(pack_price__isnull=False),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.product} from {self.supplier}" + (f" in period {self.period}" if self.period else "")


class RiskType(Owned):
    code = models.CharField("name", max_length=100)

    class Meta:
        constraints = unique_code("risk_types")

    def __str__(self) -> str:
        return self.code


@holds(CRITERIA)
class Criterion(Owned):
    code: str
    kind: str

    class Meta:
        verbose_name_plural = "criteria"
        constraints = constraints_for(CRITERIA)

    def __str__(self) -> str:
        return str(self.code)


class Mitigation(Owned):
    """A 1 in the criteria-risk matrix."""

    criterion = models.ForeignKey(Criterion, on_delete=models.CASCADE)
    risk_type = models.ForeignKey(RiskType, on_delete=models.CASCADE)

    class Meta:
        constraints = [models.UniqueConstraint(name="mitigation_is_unique", fields=["criterion", "risk_type"])]

    def __str__(self) -> str:
        return f"{self.criterion} mitigates {self.risk_type}"


@holds(RATINGS)
class Rating(Owned):
    supplier = models.ForeignKey(Supplier, on_delete=models.CASCADE)
    criterion = models.ForeignKey(Criterion, on_delete=models.CASCADE)
    value = field_for(RATINGS, "value")
    product = models.ForeignKey(Product, on_delete=models.CASCADE, null=True, blank=True)
    rater: str

    class Meta:
        constraints = constraints_for(RATINGS)

    def __str__(self) -> str:
        return f"{self.criterion} of {self.supplier}"


class Scenario(Owned):
    code = field_for(SCENARIOS, "scenario")

    class Meta:
        constraints = unique_code("scenarios")

    def __str__(self) -> str:
        return str(self.code)


@holds(SCENARIOS)
class ScenarioChange(Owned):
    """Rows apply in the order of their ids."""

    scenario = models.ForeignKey(Scenario, on_delete=models.CASCADE)
    change = field_for(SCENARIOS, "change")
    value = field_for(SCENARIOS, "value")
    product = models.ForeignKey(Product, on_delete=models.CASCADE, null=True, blank=True)
    supplier = models.ForeignKey(Supplier, on_delete=models.CASCADE, null=True, blank=True)
    from_period: int | None
    to_period: int | None

    class Meta:
        constraints = [
            *constraints_for(SCENARIOS),
            models.CheckConstraint(name="change_periods_are_in_order", condition=Q(from_period__lte=F("to_period"))),
            models.CheckConstraint(
                name="change_of_demand_has_no_supplier", condition=~Q(change="demand") | Q(supplier__isnull=True)
            ),
        ]

    def __str__(self) -> str:
        return f"{self.change} × {self.value} in {self.scenario}"


@holds(CHANCES)
class Chance(Owned):
    scenario = models.ForeignKey(Scenario, on_delete=models.CASCADE)
    chance: Decimal
    known_from: int | None

    class Meta:
        constraints = constraints_for(CHANCES)

    def __str__(self) -> str:
        return f"the chance of {self.scenario}"


class OfPair(Owned):
    product = models.ForeignKey(Product, on_delete=models.CASCADE)
    supplier = models.ForeignKey(Supplier, on_delete=models.CASCADE)

    class Meta:
        abstract = True


@holds(PRICE_BREAKS)
class PriceBreak(OfPair):
    min_quantity: int

    class Meta:
        constraints = constraints_for(PRICE_BREAKS)

    def __str__(self) -> str:
        return f"{self.min_quantity} or more of {self.product} from {self.supplier}"


@holds(OPEN_ORDERS)
class OpenOrder(OfPair):
    period: int
    quantity: int
    kind: Kind
    unit_price: Decimal | None
    order: str
    due_date: date | None

    class Meta:
        constraints = constraints_for(OPEN_ORDERS)

    def __str__(self) -> str:
        return f"{self.quantity} of {self.product} from {self.supplier} in period {self.period}"


@holds(PINS)
class Pin(OfPair):
    period: int
    quantity: int
    kind: str
    reason: str

    class Meta:
        constraints = constraints_for(PINS)

    def __str__(self) -> str:
        return f"{self.product} from {self.supplier} in period {self.period}"


@holds(LIMITS)
class Limit(Owned):
    period: int | None

    class Meta:
        constraints = constraints_for(LIMITS)

    def __str__(self) -> str:
        return f"Limits of period {self.period}" if self.period else "Limits of every period"


@holds(INCIDENTS)
class Incident(Owned):
    supplier = models.ForeignKey(Supplier, on_delete=models.CASCADE)
    change = field_for(INCIDENTS, "change")
    value = field_for(INCIDENTS, "value")
    product = models.ForeignKey(Product, on_delete=models.CASCADE, null=True, blank=True)
    from_period: str
    to_period: str
    note: str

    class Meta:
        constraints = constraints_for(INCIDENTS)

    def __str__(self) -> str:
        return f"{self.change} × {self.value} at {self.supplier}"


@holds(LOTS)
class Lot(Owned):
    product = models.ForeignKey(Product, on_delete=models.CASCADE)
    quantity: int
    expires: str
    lot: str

    class Meta:
        constraints = constraints_for(LOTS)

    def __str__(self) -> str:
        return f"{self.quantity} of {self.product} until {self.expires}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        """As with the opening stock, Wardplan's own corrections name their fields."""
        super().save(*args, **kwargs)
        if not kwargs.get("update_fields"):
            lots_entered.send(Lot, workspace=self.workspace, product_ids=[self.product_id])

    def delete(self, *args: Any, **kwargs: Any) -> Any:
        deleted = super().delete(*args, **kwargs)
        lots_entered.send(Lot, workspace=self.workspace, product_ids=[self.product_id])
        return deleted


@holds(SUBSTITUTES)
class Substitute(Owned):
    product = models.ForeignKey(Product, on_delete=models.CASCADE)
    substitute = models.ForeignKey(Product, on_delete=models.CASCADE, related_name="stands_in_for")
    units: int
    cost: Decimal

    class Meta:
        constraints = [
            *constraints_for(SUBSTITUTES),
            models.CheckConstraint(name="substitute_is_another_product", condition=~Q(substitute=F("product"))),
        ]

    def __str__(self) -> str:
        return f"{self.substitute} for {self.product}"


@holds(CONTRACTS)
class Contract(Owned):
    contract = field_for(CONTRACTS, "contract")
    supplier = models.ForeignKey(Supplier, on_delete=models.CASCADE)
    product = models.ForeignKey(Product, on_delete=models.CASCADE, null=True, blank=True)
    from_period: str
    to_period: str
    spent: Decimal
    ceiling: Decimal | None
    commitment: Decimal
    rebate_from: Decimal
    rebate: Decimal

    class Meta:
        constraints = constraints_for(CONTRACTS)

    def __str__(self) -> str:
        return str(self.contract)


class Total(models.Model):
    """A part of the sums that `totals` describes."""

    workspace_id = models.BigIntegerField(db_index=True)
    subject = models.TextField()
    content = ExactDecimalField()
    placed = ExactDecimalField()
    codes = ExactDecimalField()

    def __str__(self) -> str:
        return self.subject
