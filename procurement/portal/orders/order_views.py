from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.core.paginator import Page, Paginator
from django.db.models import Q
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import format_html

from optimizer.errors import BadInput
from procurement import wording
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role
from procurement.catalog.models import Supplier
from procurement.currencies import round_money
from procurement.ledger.models import AWAITED, OrderLine, OrderSettings, PurchaseOrder
from procurement.ledger.on_order import typed_in_orders
from procurement.ordering import incidents, receiving
from procurement.ordering.covered_orders import OrdersUndecided
from procurement.ordering.documents import address_difference, email_order, order_file, tax_text
from procurement.ordering.order_head import head_of
from procurement.ordering.submitting import submitted_requests
from procurement.ordering.waste import short_life_warnings
from procurement.periods import day_text
from procurement.portal.orders.base import OrderingPage
from procurement.portal.orders.forms import EmailForm, ReasonForm, ReceiptForm
from procurement.portal.orders.problem_forms import LateForm, OutageForm, UndeliverableForm
from procurement.portal.orders.problem_views import incidents_context
from procurement.portal.orders.queries import overdue_orders, with_next_date, with_value
from procurement.portal.ui.downloads import file_response
from procurement.portal.ui.forms import show_problems
from procurement.portal.ui.tables import Shown, money_column
from procurement.portal.ui.views import ListPage, containing, parse_id
from procurement.trail.events import Event
from procurement.trail.models import Entry

# Each line has four fields, and Django refuses a form of over a thousand.
LINES_SHOWN = 200
# These buttons post the form of another action.
SHARED_FORMS = {"receive_all": "receive", "cancel": "close"}


class OrderTable(tables.Table):
    code = tables.Column("Order", linkify=True, order_by="number", attrs={"td": {"class": "nowrap"}})
    supplier_name = tables.Column("Supplier")
    state = tables.Column("State")
    issued_on = Shown("Issued", day_text, attrs={"td": {"class": "nowrap"}})
    expected_on = Shown("Next delivery", day_text, attrs={"td": {"class": "nowrap"}})
    net = money_column("Net")
    to_be_paid = money_column("Come or awaited")

    def render_expected_on(self, value: date) -> str:
        if value < timezone.localdate():
            return format_html('{} <span class="tag risk">Overdue</span>', day_text(value))
        return day_text(value)

    def value_expected_on(self, value: date) -> date:
        return value

    def render_net(self, record: PurchaseOrder) -> str:
        return wording.as_issued(record.net, record.currency)

    def render_to_be_paid(self, record: Any) -> str:
        return wording.as_issued(self.value_to_be_paid(record), record.currency)

    def value_to_be_paid(self, record: Any) -> Decimal:
        return round_money(record.to_be_paid, record.currency)

    def value_net(self, value: Any) -> Any:
        return value


class OrdersView(OrderingPage, ListPage):
    template_name = "ordering/orders.html"
    tab = "orders"

    def table(self, search: str) -> OrderTable:
        orders = overdue_orders(self.workspace) if search.casefold() == "overdue" else with_next_date(self.workspace)
        if search and search.casefold() != "overdue":
            lines = self.workspace.orderline_set.filter(product_name__icontains=search)
            words = containing(search, "code", "supplier_name", "state")
            orders = orders.filter(words | Q(pk__in=lines.values("order")))
        return OrderTable(
            with_value(orders), order_by="-code", empty_text="No order matches." if search else "No orders yet."
        )

    def content(self) -> dict[str, Any]:
        """Where plans begin on the start date, "Next period" asks what became of the orders that were typed in."""
        content = {"requests": submitted_requests(self.workspace)}
        if not self.settings.plans_from_today:
            return content
        search = containing(self.param("q"), "order", "product__name", "supplier__name")
        rows = typed_in_orders(self.workspace).filter(search).order_by("period", "due_date", "pk")
        calendar = self.settings.calendar
        return {
            **content,
            "typed_in": [(row, row.due_date or calendar.start(row.period)) for row in rows[:LINES_SHOWN]],
            "typed_in_count": rows.count(),
            "today": timezone.localdate(),
        }


class TypedInView(OrderingPage):
    http_method_names = ["post"]

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        row = self.find(self.workspace.openorder_set.all(), pk=kwargs["pk"])
        is_counted = request.POST.get("action") == "counted"
        try:
            receiving.receive_typed_in(row, by=self.user, is_counted=is_counted)
            outcome = "were in the last count, and are no longer awaited" if is_counted else "are now in stock"
            messages.info(request, f"{row.quantity:,} of {row.product} {outcome}.")
        except (BadInput, Conflict) as error:
            messages.info(request, str(error))
        return redirect("orders", self.workspace.slug)


class OrderPage(OrderingPage):
    tab = "orders"

    @cached_property
    def order(self) -> PurchaseOrder:
        order: PurchaseOrder = self.find(
            PurchaseOrder.objects.select_related("workspace"), number=self.kwargs["number"]
        )
        return order


class OrderFileView(OrderPage):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            content = order_file(self.order, kwargs["file_format"])
        except (BadInput, Conflict) as error:
            messages.info(request, f"No Peppol order can be made yet. {' '.join(str(error).splitlines())}")
            return redirect(self.order)
        return file_response(f"{self.order}.{kwargs['file_format']}", content)


class OrderView(OrderPage):
    template_name = "ordering/order.html"

    @cached_property
    def page(self) -> Page[OrderLine]:
        return Paginator(self.order.lines.order_by("pk"), LINES_SHOWN).get_page(self.param("page"))

    @cached_property
    def supplier(self) -> Supplier | None:
        return self.workspace.supplier_set.filter(pk=self.order.supplier_id).first()

    @property
    def supplier_email(self) -> str:
        return str(self.supplier.email) if self.supplier else ""

    def form_for(self, action: str, data: Any = None) -> Form:
        if action in ("receive", "receive_all"):
            return ReceiptForm(list(self.page), OrderSettings.of(self.workspace).surplus_tolerance, data)
        if action == "email":
            return EmailForm(data, initial={"to": self.supplier_email})
        if action == "expect":
            return LateForm(data, auto_id="expect_%s")
        if action in ("close", "cancel"):
            return UndeliverableForm(data, auto_id="end_%s")
        if action == "reverse":
            return ReasonForm(data, auto_id="reverse_%s")
        raise BadRequest("There is no such action.")

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show({})

    def show(self, refused: dict[str, Form]) -> HttpResponse:
        order = self.order
        receipts = list(
            order.receipts.select_related("by", "reversed_by").prefetch_related("lines__line").order_by("-pk")
        )
        emails = Entry.objects.filter(subject=order._meta.db_table, object_id=order.pk, action=Event.EMAILED)
        when_emailed = [entry.after.get("differences") for entry in emails.order_by("pk") if entry.after]
        blank_forms = {name: self.form_for(name) for name in ("receive", "email", "expect", "close", "reverse")}
        context = {
            "order": order,
            "to_be_paid": sum(
                round_money(line.to_be_paid * line.unit_price, order.currency) for line in order.lines.all()
            ),
            "tax_rate": tax_text(order),
            "head": head_of(order),
            "requests": list(order.requests.select_related("by", "workspace").order_by("pk")),
            "revisions": order.revisions.select_related("by").order_by("-number"),
            "has_goods": order.lines.filter(accepted__gt=0).exists(),
            "differences": list(dict.fromkeys(filter(None, [*order.differences, *when_emailed]))),
            "address_difference": address_difference(order, self.supplier_email),
            "page": self.page,
            "today": timezone.localdate(),
            "forms": blank_forms | refused,
            "receipts": receipts,
            "standing": [receipt for receipt in receipts if not receipt.reversed_by],
            "is_untouched": not order.lines.exclude(ending="", accepted=0, rejected=0).exists(),
            "emails": emails.order_by("pk"),
            "awaited": order.lines.filter(AWAITED).order_by("pk"),
            **(incidents_context(self.supplier, over_too=False) if self.supplier else {}),
        }
        return self.render_to_response(self.get_context_data(**context))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, receiving.ACTION)
        action = request.POST.get("action", "")
        form = self.form_for(action, request.POST)
        try:
            if isinstance(form, ReceiptForm) and request.POST.get("barcode"):
                return self.show({"receive": form.with_scan(self.workspace)})
            if form.is_valid():
                messages.info(request, self._act(action, form))
                # The fragment takes the place of the form's own, so that the message is in view.
                return redirect(
                    f"{request.get_full_path()}#content" if isinstance(form, OutageForm) else request.get_full_path()
                )
        except OrdersUndecided as undecided:
            assert isinstance(form, OutageForm)
            form.ask_about(undecided.report, undecided.covered)
        except BadInput as error:
            show_problems(form, error)
        except Conflict as conflict:
            messages.info(request, str(conflict))
            return redirect(self.order)
        return self.show({SHARED_FORMS.get(action, action): form})

    def _posted_number(self, name: str) -> int:
        """The whole number that was posted under this name, or 0."""
        return parse_id(self.request.POST.get(name, "")) or 0

    def _act(self, action: str, form: Form) -> str:
        """Call the action that the button names, and return the message for the user."""
        order = self.order
        values = form.cleaned_data
        by = self.user
        lines = [self._posted_number("line")] if self._posted_number("line") else None
        if isinstance(form, ReceiptForm):
            came = {line.pk: form.came(line) for line in form.lines}
            if action == "receive_all":
                if any(each.delivered or each.rejected for each in came.values()):
                    raise BadInput(["You have typed quantities. Press Record the receipt, or clear them."])
                came = {line.pk: receiving.Came(line.outstanding) for line in order.lines.filter(AWAITED)}
            receipt = receiving.receive(
                order, values["received_on"], came, by=by, note=values["note"], revision=self._posted_number("revision")
            )
            return " ".join(["The receipt is recorded.", *short_life_warnings(receipt)])
        if action == "email":
            return email_order(order, values["to"], by=by)
        if action == "reverse":
            receipt = self.find(order.receipts.all(), pk=self._posted_number("receipt"))
            receiving.reverse_receipt(receipt, values["reason"], by=by)
            if receipt.is_return:
                return "The return is reversed, and its units are in stock again."
            return "The receipt is reversed. Enter the right one, if something did come."
        assert isinstance(form, OutageForm)
        return self._mark(action, form, lines)

    def _mark(self, action: str, form: OutageForm, lines: list[int] | None) -> str:
        """The order is late, short or undeliverable. With an answer about the supplier, that is an incident too."""
        order = self.order
        values = form.cleaned_data
        outage = form.outage()
        by = self.user
        if action == "cancel" and lines:
            raise BadInput(["An order is cancelled as a whole. To give up one line, close it short."])
        if action == "expect":
            done = incidents.mark_late(order, values["expected_on"], outage, lines, by=by)
            return " ".join([f"It is now expected on {day_text(values['expected_on'])}.", *done])
        done = incidents.mark_undeliverable(order, values["reason"], outage, lines, by=by, cancel=action == "cancel")
        if action == "close":
            return " ".join(["It is closed short. The next plan makes up for what will not come.", *done])
        advice = "make a new plan" if outage else "issue its lines again or make a new plan"
        return " ".join([f"The order is cancelled. Tell the supplier, and {advice}.", *done])
