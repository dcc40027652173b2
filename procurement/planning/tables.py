from typing import Any

import django_tables2 as tables
from django.template.loader import render_to_string

from procurement import wording
from procurement.planning.comparison import Today
from procurement.planning.models import Plan, PlanLine, PlanProduct
from procurement.ui.tables import Figure, Shown, money_column, shortage_column


class PlanTable(tables.Table):
    version = Shown("Plan", "Plan {}".format, linkify=True, attrs={"td": {"class": "nowrap"}})
    state = tables.Column("State")
    scenario = tables.Column("Planned for", accessor="scenario_name", order_by="scenario")
    mode = tables.Column("Orders", accessor="mode_name", order_by="mode")
    total_cost = money_column("Total cost")
    units_short = shortage_column("Units short")
    fill_rate = Figure("Fill rate", str, orderable=False)
    status = Shown("Proof", {"optimal": "Proven", "feasible": "Not proven"}.__getitem__)
    created_by = tables.Column("Made by", order_by="created_by__username")
    created_at = tables.DateTimeColumn(verbose_name="Made", format="j M Y, H:i")

    def __init__(self, today: Today, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.today = today

    def render_state(self, record: Plan) -> str:
        return render_to_string("planning/state.html", {"plan": record, "stale": self.today.outdates(record)})

    def value_state(self, record: Plan) -> str:
        return record.state

    def render_total_cost(self, record: Plan) -> str:
        return wording.money(record.total_cost, record.currency)

    def value_total_cost(self, value: Any) -> Any:
        return value


class DifferenceTable(tables.Table):
    table = Shown("Table", str.capitalize)
    row = tables.Column("Row")
    column = tables.Column("Column", default="")
    before = tables.Column("Before")
    after = tables.Column("After")


class OfPlanTable(tables.Table):
    def __init__(self, plan: Plan, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.plan = plan


class LineTable(OfPlanTable):
    product_name = tables.Column("Product")
    product = tables.Column("Code")
    supplier_name = tables.Column("Supplier")
    period = tables.Column("Due", attrs={"td": {"class": "nowrap"}})
    kind = tables.Column("Kind")
    quantity = Figure("Quantity")
    unit_price = Figure("Unit price", wording.price)
    amount = money_column("Amount")

    def render_period(self, value: int) -> str:
        return self.plan.calendar.label(value)

    def render_kind(self, record: PlanLine) -> str:
        return record.kind.capitalize() + (", already placed" if record.committed else "")


class ShortageTable(OfPlanTable):
    name = tables.Column("Product")
    first_shortage = tables.Column("First runs short")
    periods_short = Figure("Periods short", accessor="short", orderable=False)
    units_required = Figure("Required")
    units_short = shortage_column("Short")
    fill_rate = Figure("Fill rate", str, orderable=False)

    def render_first_shortage(self, value: int) -> str:
        return self.plan.calendar.label(value)

    def render_periods_short(self, record: PlanProduct) -> int:
        return sum(map(bool, record.short))

    value_periods_short = render_periods_short
