"""One product's lots with its write-offs, and the search for a recalled lot."""

from functools import cached_property
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from optimizer.errors import BadInput
from procurement.accounts.access import BadField, Conflict, require_role
from procurement.accounts.models import Role
from procurement.catalog.models import Product
from procurement.ledger.blocks import blocks_of
from procurement.ledger.lots import InLot
from procurement.ledger.moment import Moment
from procurement.ledger.position import Position, positions
from procurement.ledger.stock import stock_on_hand
from procurement.ordering import counting, writing_off
from procurement.ordering.barcodes import product_of, read_barcode
from procurement.ordering.tracing import trace_lots
from procurement.ordering.waste import Waste, waste_of
from procurement.portal.orders.base import OrderingPage
from procurement.portal.orders.lot_forms import LotCountForm, RecallForm, WriteOffForm
from procurement.portal.ui.forms import show_problems

MAX_SHOWN = 50


class DatedPage(OrderingPage):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if self.settings.start_date is None:
            messages.info(request, "Lots need dates. Set the start date first.")
            return redirect("settings", self.workspace.slug)
        return self.show()

    def show(self, **more: Any) -> HttpResponse:
        raise NotImplementedError


class ProductStockView(DatedPage):
    template_name = "ordering/product_stock.html"
    tab = "stock"

    @cached_property
    def product(self) -> Product:
        product: Product = self.find(Product.objects.all(), pk=self.kwargs["pk"])
        return product

    @cached_property
    def position(self) -> Position:
        return positions(self.workspace, [self.product.pk])[0]

    @cached_property
    def waste(self) -> list[Waste]:
        return waste_of(self.workspace, [self.position])

    @cached_property
    def blocked(self) -> list[InLot]:
        blocks = blocks_of(self.workspace, [self.product.pk]).values()
        lots = (InLot(block.lot, block.expires, writing_off.still_blocked(block)) for block in blocks)
        return [each for each in lots if each.quantity]

    def write_off_form(self, data: Any = None) -> WriteOffForm:
        expired = [each.lot for each in self.waste if each.has_expired]
        return WriteOffForm(self.position.lots, [*expired, *self.blocked], timezone.localdate(), data)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if self.product and self.settings.start_date and (barcode := self.param("barcode")):
            return self._scanned(LotCountForm.of(self.position.lots, self.position.on_hand), barcode)
        return super().get(request, *args, **kwargs)

    def show(self, **more: Any) -> HttpResponse:
        context = {
            "product": self.product,
            "position": self.position,
            "count_form": LotCountForm.of(self.position.lots, self.position.on_hand),
            "write_off_form": self.write_off_form(),
            "write_offs": self.workspace.writeoff_set.filter(product_id=self.product.pk).order_by("-pk")[:MAX_SHOWN],
        }
        return self.render_to_response(self.get_context_data(**context | more))

    def _scanned(self, form: LotCountForm, barcode: str) -> HttpResponse:
        try:
            scan = read_barcode(barcode)
            if (other := product_of(self.workspace, scan)) != self.product:
                raise BadField("barcode", f"This is {other}, and this page counts {self.product}.")
        except BadInput as error:
            return self.show(count_form=form, problems=[each.removeprefix("barcode: ") for each in error.problems])
        return self.show(count_form=form.with_batch(scan.batch))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, counting.ACTION)
        if self.product and self.settings.start_date is None:
            return self.get(request)
        if barcode := request.POST.get("barcode"):
            typed = {name: value for name, value in request.POST.items() if name != "barcode"}
            return self._scanned(LotCountForm(typed, is_bound=False), barcode)
        is_write_off = request.POST.get("action") == "write_off"
        form = self.write_off_form(request.POST) if is_write_off else LotCountForm(request.POST, is_bound=True)
        try:
            if form.is_valid():
                messages.info(request, self._write_off(form) if isinstance(form, WriteOffForm) else self._count(form))
                return redirect(request.path)
        except BadInput as error:
            show_problems(form, error)
        return self.show(**{"write_off_form" if is_write_off else "count_form": form})

    def _count(self, form: LotCountForm) -> str:
        counted = counting.Counted(self.product.code, form.quantity, timezone.localdate(), form.lots)
        (count,) = counting.record_counts(self.workspace, [counted], by=self.user)
        sentences = [f"Saved a count of {count.quantity:,}."]
        if blocked := form.quantity - count.quantity:
            sentences.append(f"{blocked:,} more are of a blocked lot, and do not count.")
        if expired := sum(each.quantity for each in count.in_lots if each.batch.has_expired(count.counted_on)):
            sentences.append(f"{expired:,} of them have expired, and are left out of the stock.")
        return " ".join(sentences)

    def _write_off(self, form: WriteOffForm) -> str:
        values = form.cleaned_data
        batch = form.batches[values["batch"]]
        level = stock_on_hand(self.workspace, Moment.now(self.workspace), [self.product.pk])[self.product.code]
        in_lot = sum(each.quantity for each in level.lots if each.batch == batch)
        row = writing_off.write_off(self.product, values["quantity"], values["reason"], batch, by=self.user)
        if row.from_stock > in_lot > 0:
            return (
                f"Written off: {row}. The estimate had only {in_lot:,} left of that lot, so the wards used "
                f"other lots instead, and those are now {row.from_stock - in_lot:,} lower. Count it to be sure."
            )
        return f"Written off: {row}."


class RecallsView(DatedPage):
    template_name = "ordering/recalls.html"
    tab = "recalls"

    def show(self, **more: Any) -> HttpResponse:
        search = self.param("q")
        try:
            search = read_barcode(search).batch.lot or search
        except BadInput:
            # It is a lot's number, not a barcode.
            search = search.strip()
        traces = trace_lots(self.workspace, search)
        products = self.workspace.product_set.order_by("name", "code") if search and not traces else ()
        context = {"search": search, "traces": traces[:MAX_SHOWN], "count": len(traces), "products": products}
        return self.render_to_response(self.get_context_data(**context, **more))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, writing_off.ACTION)
        form = RecallForm(request.POST)
        if not form.is_valid():
            return self.show(problems=[f"{form[name].label}: {errors[0]}" for name, errors in form.errors.items()])
        values = form.cleaned_data
        product = self.find(Product.objects.all(), pk=values["product"])
        try:
            if request.POST.get("action") == "release":
                row = writing_off.release_lot(product, values["lot"], values["reason"], by=self.user)
                messages.info(request, f"{row} are stock again.")
            else:
                row = writing_off.block_lot(product, values["lot"], values["reason"], values["quantity"], by=self.user)
                messages.info(request, f"Blocked: {row}. They count nowhere now, and the next plan replaces them.")
        except BadInput as error:
            return self.show(problems=error.problems)
        except Conflict as conflict:
            messages.info(request, str(conflict))
        return redirect(request.get_full_path())
