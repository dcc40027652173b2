from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import F, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role
from procurement.catalog.models import Product
from procurement.ledger.arrivals import latest_counts
from procurement.ledger.models import AWAITED
from procurement.ledger.moment import Moment
from procurement.ledger.on_order import typed_in_orders
from procurement.ledger.stock import stock_on_hand
from procurement.ordering import counting, rolling
from procurement.ordering.barcodes import product_of, read_barcode
from procurement.portal.orders.base import OrderingPage
from procurement.portal.orders.forms import CountForm
from procurement.portal.ui.downloads import csv_response
from procurement.portal.ui.forms import show_problems
from procurement.portal.ui.paging import PAGE_SIZE
from procurement.portal.ui.views import containing, parse_id

# Django refuses a form of over a thousand fields. Further overdue lines take the answer for all.
MAX_QUESTIONS = 500


class StockView(OrderingPage):
    template_name = "ordering/stock.html"
    tab = "stock"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        search = self.param("q")
        problems = []
        if barcode := self.param("barcode"):
            try:
                product = product_of(self.workspace, read_barcode(barcode))
                return redirect(
                    reverse("product-stock", args=[self.workspace.slug, product.pk], query={"barcode": barcode})
                )
            except BadInput as error:
                problems = [problem.removeprefix("barcode: ") for problem in error.problems]
        products = self.workspace.product_set.filter(containing(search, "code", "name")).order_by("pk")
        if self.param("download") == "csv":
            rows = ([*row, "", "", "", ""] for row in products.values_list("code", "name"))
            return csv_response(
                f"{self.workspace.slug}-count-sheet.csv",
                [["product", "name", "quantity", "date", "lot", "expires"], *rows],
            )
        page = Paginator(products, PAGE_SIZE).get_page(self.param("page"))
        return self.show(list(page), CountForm(list(page)), page=page, problems=problems)

    def show(self, products: Sequence[Product], form: CountForm, **more: Any) -> HttpResponse:
        ids = [product.pk for product in products]
        lines = self.workspace.orderline_set.filter(AWAITED, product_id__in=ids)
        awaited = Counter(
            dict(lines.values_list("product_id").annotate(units=Sum(F("quantity") - F("withdrawn") - F("accepted"))))
        )
        for product_id, units in (
            typed_in_orders(self.workspace).filter(product__in=ids).values_list("product", "quantity")
        ):
            awaited[product_id] += units
        moment = Moment.for_a_new_plan(self.workspace)
        levels = stock_on_hand(self.workspace, moment, ids) if moment else {}
        counts = latest_counts(self.workspace, product__in=products)
        rows = [
            (each, levels.get(each.code), counts.get(each.code), awaited[each.pk], form[f"count-{each.pk}"])
            for each in products
        ]
        return self.render_to_response(self.get_context_data(form=form, rows=rows, search=self.param("q"), **more))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, counting.ACTION)
        parsed = [parse_id(name.removeprefix("count-")) for name in request.POST]
        ids = [pk for pk in parsed if pk is not None]
        products = list(self.workspace.product_set.filter(pk__in=ids).order_by("pk"))
        form = CountForm(products, request.POST)
        if form.is_valid():
            typed = {product.code: form.cleaned_data[f"count-{product.pk}"] for product in products}
            day = form.cleaned_data["counted_on"]
            counts = [counting.Counted(code, units, day) for code, units in typed.items() if units is not None]
            try:
                counting.record_counts(self.workspace, counts, by=self.user)
                messages.info(request, f"Saved {len(counts):,} {'count' if len(counts) == 1 else 'counts'}.")
                return redirect(request.get_full_path())
            except BadInput as error:
                show_problems(form, error)
        return self.show(products, form)


class RollView(OrderingPage):
    template_name = "ordering/roll.html"
    tab = "roll"

    @cached_property
    def rollover(self) -> rolling.Rollover:
        """A preview of the next period, given the answers posted so far. Nothing is stored until the user confirms."""
        posted = self.request.POST
        ticks = {name: name in posted for name in ("repeat_last", "use_since_count")} if posted else {}
        answers: dict[str, str] = {}
        rollover = rolling.Rollover(self.workspace, rolling.Answers(answers, **ticks))
        # The rollover lists the overdue lines, so their answers can only be filled in now. It holds this same dict.
        answers |= {each.key: posted.get(each.key) or posted.get("all", "") for each in rollover.overdue}
        return rollover

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if self.settings.plans_from_today and not self.param("anyway"):
            self.template_name = "ordering/roll_not_needed.html"
            return self.render_to_response(self.get_context_data())
        return self.show()

    def show(self, problems: Sequence[str] = ()) -> Any:
        posted = self.request.POST
        try:
            rollover = self.rollover
        except BadInput as error:
            return self.render_to_response(self.get_context_data(problems=error.problems))
        if posted.get("action") == "download":
            header = ["product", "name", "opening stock", "counted", "received", "expected use", "next opening stock"]
            rows = (
                [
                    each.code,
                    each.name,
                    each.opening,
                    each.count.quantity if each.count else None,
                    each.received,
                    each.used,
                    each.next_opening,
                ]
                for each in rollover.stock
            )
            return csv_response(f"{self.workspace.slug}-next-opening-stock.csv", [header, *rows])
        typed_in_choices = rollover.choices(typed_in=True)
        order_choices = rollover.choices(typed_in=False)
        questions = []
        for overdue in rollover.overdue[:MAX_QUESTIONS]:
            choices = typed_in_choices if overdue.line is None else order_choices
            questions.append((overdue, choices, posted.get(overdue.key, "")))
        context = {
            "rollover": rollover,
            "now": rollover.calendar.label(1),
            "next": rollover.following.label(1),
            "last": rollover.following.label(rollover.case.periods),
            "questions": questions,
            "choices": order_choices,
            "stock": rollover.stock[: 4 * PAGE_SIZE],
            "problems": problems,
        }
        return self.render_to_response(self.get_context_data(**context))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        require_role(self.user, self.workspace, Role.BUYER, rolling.ACTION)
        if request.POST.get("action") != "roll":
            return self.show()
        try:
            rollover = self.rollover
            if request.POST.get("basis") != rollover.basis:
                raise Conflict(rolling.CHANGED)
            if request.POST.get("outcome") != rollover.outcome:
                return self.show(["Your answers change the opening stock. Check this preview, and press again."])
            rolling.roll_forward(self.workspace, rollover.answers, rollover.basis, by=self.user)
        except BadInput as error:
            return self.show(error.problems)
        except Conflict as conflict:
            messages.info(request, str(conflict))
            return redirect(request.path)
        messages.info(
            request, f"{rollover.following.label(1)} is now the first period. Update the forecast, and make a plan."
        )
        return redirect("overview", self.workspace.slug)
