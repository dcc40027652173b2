"""Raising an urgent order, and deciding on an urgent order or an increase."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from optimizer.errors import BadInput
from optimizer.rules.quantities import whole_packs
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role
from procurement.casefile.tables import units
from procurement.catalog.forms import CellField
from procurement.catalog.models import Product
from procurement.ledger.models import MAX_REASON, OrderRequest
from procurement.ordering import deciding, submitting, urgent
from procurement.ordering.issuing import Terms
from procurement.ordering.line_check import ToOrder
from procurement.ordering.running_out import ROUND, Outlook, outlooks
from procurement.ordering.unordered import Unordered
from procurement.planning.models import Plan
from procurement.portal.orders.base import OrderingPage
from procurement.portal.orders.forms import TermsForm, usual_terms
from procurement.portal.ui.forms import show_problems
from procurement.portal.ui.views import parse_id

State = OrderRequest.State
BUTTONS = {"approve": State.APPROVED, "reject": State.REJECTED, "withdraw": State.WITHDRAWN}


class UrgentForm(TermsForm):
    source = forms.ChoiceField(error_messages={"required": "Choose a supplier."})
    quantity = CellField(
        units(name="quantity"), label="Units", help_text="Rounded up to whole packs and to the minimum order."
    )
    reason = forms.CharField(label="Why can it not wait?", max_length=MAX_REASON, help_text="The approver reads this.")
    field_order = ["quantity", "reason"]

    def __init__(self, sources: Sequence[urgent.Source], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.sources = {f"{each.kind}-{each.supplier.pk}": each for each in sources}
        self.fields["source"].choices = [(key, key) for key in self.sources]  # type: ignore[attr-defined]
        self.initial["source"] = next((key for key, each in self.sources.items() if not each.fault), None)
        self.fields["tax_rate"].help_text = "Such as 18%."
        del self.fields["not_before"]


class UrgentOrderView(OrderingPage):
    template_name = "ordering/urgent.html"
    tab = "orders"

    @cached_property
    def product(self) -> Product | None:
        pk = parse_id(self.param("product"))
        return self.find(Product.objects.all(), pk=pk) if pk and self.settings.start_date else None

    @cached_property
    def outlook(self) -> Outlook | None:
        return outlooks(self.workspace, [self.product.pk])[0] if self.product else None

    @cached_property
    def planned(self) -> list[ToOrder]:
        """The approved plan's lines of the product that are due to be ordered."""
        plan = self.workspace.plan_set.filter(state=Plan.State.APPROVED).first()
        return Unordered(plan, [self.product.code]).due() if plan and self.product else []

    @property
    def is_seen_to(self) -> bool:
        """Whether an open order or a planned line comes as soon as a new order could help."""
        outlook = self.outlook
        if outlook is None or not outlook.is_urgent:
            return False
        needed_on = outlook.position.runs_out_on or outlook.today
        return not outlook.needs_an_order or any(each.due_date <= needed_on for each in self.planned)

    def form(self, data: Any = None) -> UrgentForm:
        sources = urgent.sources_of(self.product) if self.product else []
        initial = usual_terms(self.workspace)
        if self.outlook and sources and not sources[0].fault and not self.is_seen_to:
            initial["quantity"] = _units_to_bridge(self.outlook, sources[0])
        if self.outlook and self.outlook.is_urgent:
            initial["reason"] = f"{self.product} {self.outlook.verdict}."
        return UrgentForm(sources, data, initial=initial)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(self.form())

    def show(self, form: UrgentForm) -> HttpResponse:
        products = () if self.product else self.workspace.product_set.order_by("name", "code")
        return self.render_to_response(self.get_context_data(form=form, products=products, planned=self.planned))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, urgent.ACTION)
        form = self.form(request.POST)
        if self.product and form.is_valid():
            values = form.cleaned_data
            source = form.sources[values["source"]]
            need = urgent.Needed(self.product.code, _rounded_up(values["quantity"], source), source.kind)
            terms = Terms(values["delivery_address"], values["tax_rate"], values["note"])
            try:
                asked = urgent.raise_urgent_order(
                    self.workspace, source.supplier.code, [need], values["reason"], terms, by=self.user
                )
            except BadInput as error:
                show_problems(form, error)
            else:
                messages.info(request, "The order waits for approval. The last approval issues it.")
                return redirect(asked)
        return self.show(form)


def _rounded_up(quantity: int, source: urgent.Source) -> int:
    return quantity and max(source.smallest, whole_packs(quantity, source.offer.pack_size, up=True))


def _units_to_bridge(outlook: Outlook, source: urgent.Source) -> int:
    """The use until a regular order could come, with two weeks to spare, as far as the supplier's capacity goes."""
    lasts_until = max(outlook.earliest_delivery or source.arrives_on, source.arrives_on) + 2 * ROUND
    needed_from = max(outlook.position.runs_out_on or outlook.today, source.arrives_on)
    days = max((lasts_until - needed_from).days, ROUND.days)
    wanted = _rounded_up(max(1, math.ceil(outlook.position.use_a_day * days)), source)
    if source.offer.capacity is None:
        return wanted
    return max(source.smallest, min(wanted, whole_packs(source.offer.capacity, source.offer.pack_size)))


class RequestView(OrderingPage):
    template_name = "ordering/request.html"
    tab = "orders"

    @cached_property
    def asked(self) -> OrderRequest:
        asked: OrderRequest = self.find(OrderRequest.objects.select_related("by", "order"), pk=self.kwargs["pk"])
        return asked

    def content(self) -> dict[str, Any]:
        asked = self.asked
        lines = submitting.requested_lines(asked)
        is_open = asked.state == State.SUBMITTED
        now = (
            outlooks(self.workspace, [line.product_id for line in lines])
            if is_open and self.settings.start_date
            else []
        )
        by_product = {each.position.product_id: each for each in now}
        to_ask = list(submitting.still_to_ask(asked))
        given = len(submitting.approvers_of(asked))
        return {
            "asked": asked,
            "is_open": is_open,
            "lines": [(line, by_product.get(line.product_id)) for line in lines],
            "steps": asked.steps.select_related("by").order_by("pk"),
            "given": given,
            "to_ask": to_ask,
            "too_few": len(to_ask) < asked.approvers_needed - given,
            "buttons": [
                (action, action.capitalize(), submitting.refusal(asked, step, self.user))
                for action, step in BUTTONS.items()
            ],
        }

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        asked = self.asked
        action = request.POST.get("action", "")
        comment = request.POST.get("comment", "")
        if action not in deciding.ACTIONS:
            raise BadRequest("There is no such action.")
        try:
            deciding.ACTIONS[action](asked, by=self.user, comment=comment)
        except BadInput as error:
            refused = {"comment": comment, "error": f"The {error.problems[0].replace(':', '', 1)}"}
            return self.render_to_response(self.get_context_data(refused=refused))
        except Conflict as conflict:
            messages.info(request, str(conflict))
            return redirect(asked)
        if asked.state == State.APPROVED and asked.order:
            messages.info(
                request, f"{asked.order.title} is issued. Nothing is sent until a buyer emails or downloads it."
            )
            return redirect(asked.order)
        waits = "Your approval is recorded. It waits for another approver."
        messages.info(request, waits if asked.state == State.SUBMITTED else f"It is {asked.state}.")
        return redirect(asked)
