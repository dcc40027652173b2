from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from optimizer.errors import BadInput
from optimizer.text import some_of
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role
from procurement.casefile.case import digest_of
from procurement.ordering.approved import approved_emails, email_difference
from procurement.ordering.issuing import ACTION, Terms, currency_of, issue_orders, net_amount, why_no_orders
from procurement.ordering.line_check import ToOrder
from procurement.ordering.minimums import notes_on
from procurement.ordering.unordered import Unordered
from procurement.planning.models import Plan
from procurement.planning.reasons import reasons_of
from procurement.planning.staleness import StalenessCheck
from procurement.portal.orders.base import OrderingPage
from procurement.portal.orders.forms import TermsForm, usual_terms
from procurement.portal.ui.forms import show_problems
from procurement.portal.ui.views import parse_id

# If more lines than this are due, they are listed for one supplier at a time.
MAX_LINES = 300
CHANGED = "Since that page was shown, lines have been ordered or held back. Nothing more was issued."


@dataclass
class Draft:
    """What one supplier's order would hold."""

    code: str
    name: str
    lines: list[ToOrder]
    net: Decimal
    # A warning, if the supplier's email address is not the one that was approved.
    email_difference: str | None
    # How the order stands against the supplier's minimum order value and free delivery.
    notes: list[str]


class IssueView(OrderingPage):
    template_name = "ordering/issue.html"
    tab = "issue"

    @cached_property
    def plan(self) -> Plan | None:
        return self.workspace.plan_set.filter(state=Plan.State.APPROVED).first()

    @cached_property
    def unordered(self) -> Unordered | None:
        return Unordered(self.plan) if self.plan and not why_no_orders(self.plan) else None

    @cached_property
    def until(self) -> date | None:
        try:
            return date.fromisoformat(self.param("until"))
        except ValueError:
            return self.unordered.usual_last_day if self.unordered else None

    @cached_property
    def due(self) -> list[ToOrder]:
        lines = self.unordered.due(self.until) if self.unordered else []
        supplier = self.request.GET.get("supplier")
        if supplier is None:
            return lines
        return [each for each in lines if each.line.supplier == supplier]

    @property
    def seen(self) -> str:
        """A hash of the lines shown. The form posts it back, so that a change since then is noticed."""
        return digest_of([(each.line.pk, str(each.due_date)) for each in self.due])

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(TermsForm(initial=usual_terms(self.workspace)))

    def drafts(self, unordered: Unordered) -> list[Draft]:
        by_supplier = defaultdict(list)
        for each in self.due:
            by_supplier[each.line.supplier].append(each)
        emails = approved_emails(unordered.plan)
        return [
            Draft(
                code=code,
                name=lines[0].line.supplier_name,
                lines=lines,
                net=net_amount(lines, currency_of(unordered)),
                email_difference=email_difference(
                    unordered.plan, emails[code], unordered.present.suppliers[code].email
                ),
                notes=notes_on(unordered.present, unordered.present.suppliers[code], lines),
            )
            for code, lines in sorted(by_supplier.items())
        ]

    def show(self, form: TermsForm) -> HttpResponse:
        context: dict[str, Any] = {"form": form, "plan": self.plan}
        if unordered := self.unordered:
            drafts = self.drafts(unordered)
            posted = self.request.POST
            held = unordered.due_but_held(self.until)
            lists_lines = len(self.due) <= MAX_LINES or len(drafts) == 1
            context |= {
                "changes": StalenessCheck(self.workspace).changes_since(unordered.plan),
                "currency": currency_of(unordered),
                "drafts": drafts,
                "lists_lines": lists_lines,
                "reasons": reasons_of(unordered.plan, [each.line for each in self.due] if lists_lines else []),
                "held": held[:MAX_LINES],
                "held_count": len(held),
                "ordered_elsewhere": list(unordered.placement.ordered_elsewhere.items())[:MAX_LINES],
                "later": len(unordered.lines) + len(unordered.held) - len(unordered.due(self.until)) - len(held),
                "left_out": [parse_id(pk) for pk in posted.getlist("leave_out") if pk.isdecimal()],
                "unticked": [draft.code for draft in drafts if posted and draft.code not in posted.getlist("supplier")],
            }
        return self.render_to_response(self.get_context_data(**context))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, ACTION)
        form = TermsForm(request.POST)
        suppliers = set(request.POST.getlist("supplier"))
        left_out = set(request.POST.getlist("leave_out"))
        ids = [
            each.line.pk for each in self.due if each.line.supplier in suppliers and str(each.line.pk) not in left_out
        ]
        try:
            if self.plan is None or request.POST.get("seen") != self.seen:
                raise Conflict(CHANGED)
            if not ids:
                form.add_error(None, "Tick at least one supplier, and leave at least one of its lines in.")
            if not form.is_valid():
                return self.show(form)
            orders = issue_orders(self.plan, ids, Terms(**form.cleaned_data), by=self.user)
        except BadInput as error:
            show_problems(form, error)
            return self.show(form)
        except Conflict as conflict:
            messages.info(request, str(conflict))
            return redirect("issue", self.workspace.slug)
        count = f"{len(orders)} orders are" if len(orders) > 1 else f"{orders[0]} is"
        messages.info(request, f"{count} issued. Nothing is sent until you email or download it.")
        differing = [order.code for order in orders if order.differences]
        if differing and len(orders) > 1:
            messages.info(request, f"These differ from what was approved, and each says how: {some_of(differing)}.")
        return redirect("orders", self.workspace.slug) if len(orders) > 1 else redirect(orders[0])
