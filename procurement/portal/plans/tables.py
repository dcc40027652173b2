from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html

from procurement import wording
from procurement.casefile.columns import title_of
from procurement.casefile.differences import Difference
from procurement.periods import day_text
from procurement.planning.models import Plan, PlanLine
from procurement.planning.reasons import reasons_of
from procurement.portal.plans.change_text import ChangeText
from procurement.portal.ui.tables import Figure, Shown, moment_column, money_column, shortage_column


class PlanTable(tables.Table):
    version = Shown("Plan", "Plan {}".format, linkify=True, attrs={"td": {"class": "nowrap"}})
    state = tables.Column("State")
    scenario = tables.Column("Planned for", accessor="scenario_name", order_by="scenario")
    mode = tables.Column("Orders", accessor="mode_name", order_by="mode")
    to_be_spent = money_column("To be spent")
    products_short = shortage_column("Products short")
    products_below_target = Figure("Only below target")
    fill_rate = Figure("Fill rate", str, orderable=False)
    status = Shown("Proof", {"optimal": "Proven", "feasible": "Not proven"}.__getitem__)
    created_by = tables.Column("Made by", order_by="created_by__username")
    created_at = moment_column("Made")

    def __init__(self, state_of: Callable[[Plan], dict[str, Any]], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.state_of = state_of

    def render_state(self, record: Plan) -> str:
        return render_to_string("planning/state.html", self.state_of(record))

    def value_state(self, record: Plan) -> str:
        return record.state

    def render_to_be_spent(self, record: Plan) -> str:
        return wording.money(record.total_spend, record.currency)

    def value_to_be_spent(self, value: Any) -> Any:
        return value


class DifferenceTable(tables.Table):
    sentence = tables.Column("What changed", empty_values=(), orderable=False, exclude_from_export=True)
    table = Shown("Table", title_of)
    row = tables.Column("Row")
    column = tables.Column("Column", default="")
    before = tables.Column("Before")
    after = tables.Column("After")

    def __init__(self, plan: Plan, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.text = ChangeText(plan)

    def before_render(self, request: Any) -> None:
        """The cells themselves are in the download. On the page, the sentence says the same in a buyer's words."""
        for name in ("row", "column", "before", "after"):
            self.columns.hide(name)

    def render_sentence(self, record: Difference) -> str:
        return self.text.sentence(record)


class OfPlanTable(tables.Table):
    def __init__(self, plan: Plan, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.plan = plan

    def render_period(self, value: int) -> str:
        return self.plan.calendar.label(value)


class LineTable(OfPlanTable):
    product_name = tables.Column("Product")
    product = tables.Column("Code", visible=False)
    supplier_name = tables.Column("Supplier")
    place_in = tables.Column("Place in", attrs={"td": {"class": "nowrap"}})
    period = tables.Column("Due", attrs={"td": {"class": "nowrap"}})
    order_by_date = Shown("Order by", day_text, attrs={"td": {"class": "nowrap"}})
    arrives_on = Shown("Arrives on", day_text, attrs={"td": {"class": "nowrap"}})
    kind = tables.Column("Kind")
    quantity = Figure("Quantity")
    unit_price = Figure("Unit price", wording.price)
    amount = money_column("Amount")
    reason = tables.Column("Why", empty_values=(), orderable=False, exclude_from_export=True)

    @cached_property
    def reasons(self) -> dict[int, str]:
        return reasons_of(self.plan, [row.record for row in self.paginated_rows])

    def render_product_name(self, record: PlanLine) -> str:
        return format_html('{} <small class="muted">{}</small>', record.product_name, record.product)

    def value_product_name(self, value: str) -> str:
        return value

    def render_place_in(self, record: PlanLine) -> str:
        if record.order_by_date is None:
            return self.render_period(record.place_in)
        return f"By {self.render_order_by_date(record.order_by_date)}"

    def render_order_by_date(self, value: date) -> str:
        return f"{day_text(value)} (past)" if value < timezone.localdate() else day_text(value)

    def value_order_by_date(self, value: date) -> date:
        return value

    def render_supplier_name(self, record: PlanLine) -> str:
        if not record.supplier_sku:
            return record.supplier_name
        return format_html('{}<small class="muted">Item {}</small>', record.supplier_name, record.supplier_sku)

    def value_supplier_name(self, value: str) -> str:
        return value

    def render_kind(self, record: PlanLine) -> str:
        return wording.line_kind(record)

    def render_reason(self, record: PlanLine) -> str:
        if record.committed:
            return format_html('<div class="why">{}</div>', self.reasons[record.pk])
        address = reverse("plan-line", args=[self.plan.workspace.slug, self.plan.version, record.pk])
        return format_html('<div class="why">{} <a href="{}">Change</a></div>', self.reasons[record.pk], address)


class ShortageTable(OfPlanTable):
    name = tables.Column("Product")
    period = tables.Column("Period", attrs={"td": {"class": "nowrap"}})
    day = Shown("From", day_text, attrs={"td": {"class": "nowrap"}})
    required = Figure("Required")
    short = shortage_column("Short")
    why = tables.Column("Why")
    remedy = tables.Column("What to do")

    def __init__(self, plan: Plan, *args: Any, **kwargs: Any) -> None:
        super().__init__(plan, *args, exclude=["period" if plan.today else "day"], **kwargs)
