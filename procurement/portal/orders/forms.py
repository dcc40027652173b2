from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.html import escape
from django.utils.text import capfirst

from procurement.accounts.access import BadField
from procurement.accounts.models import Workspace
from procurement.casefile.tables import fraction, units
from procurement.catalog.forms import CellField
from procurement.catalog.models import Product
from procurement.ledger.models import MAX_ADDRESS, MAX_LOT, MAX_REASON, OrderLine, OrderSettings
from procurement.ordering.barcodes import product_of, read_barcode
from procurement.ordering.documents import tax_text
from procurement.ordering.receiving import Came, fault_of
from procurement.portal.ui.forms import DayField

UNITS = units(name="units", maximum=10**12)


def units_field(label: str, column: Any = UNITS) -> CellField:
    attributes = {"aria-label": label, "inputmode": "numeric", "size": 8, "class": "num", "autocomplete": "off"}
    return CellField(column, label=label, required=False, widget=forms.TextInput(attributes))


def barcode_field() -> forms.CharField:
    return forms.CharField(
        label="Scan a barcode",
        max_length=200,
        required=False,
        help_text="Put the cursor here, and scan a pack. That fills in its lot and its expiry date.",
        widget=forms.TextInput({"autocomplete": "off"}),
    )


def lot_field(label: str) -> forms.CharField:
    attributes = {"aria-label": label, "size": 10, "autocomplete": "off"}
    return forms.CharField(label=label, max_length=MAX_LOT, required=False, widget=forms.TextInput(attributes))


def expiry_field(label: str) -> DayField:
    field = DayField(label=label, required=False)
    field.widget.attrs["aria-label"] = label
    return field


class TermsForm(forms.Form):
    delivery_address = forms.CharField(max_length=MAX_ADDRESS, widget=forms.Textarea({"rows": 3}))
    tax_rate = CellField(
        fraction(name="tax_rate"),
        help_text="Such as 18%. The plan was approved without tax, so the order records what tax adds.",
        initial="0%",
    )
    not_before = DayField(label="Due no earlier than", required=False, help_text="If the dates above are too soon.")
    note = forms.CharField(
        label="Note to the supplier", max_length=MAX_ADDRESS, required=False, widget=forms.Textarea({"rows": 3})
    )


def usual_terms(workspace: Workspace) -> dict[str, Any]:
    """What a `TermsForm` starts with: the address and the tax of the last order."""
    last = workspace.purchaseorder_set.order_by("pk").last()
    if last is None:
        return {"delivery_address": OrderSettings.of(workspace).address}
    return {"delivery_address": last.delivery_address, "tax_rate": tax_text(last)}


class ReceiptForm(forms.Form):
    received_on = DayField(initial=timezone.localdate)
    note = forms.CharField(max_length=MAX_REASON, required=False, help_text="Such as the delivery note's number.")
    barcode = barcode_field()

    def __init__(self, lines: Sequence[OrderLine], tolerance: Decimal, data: Any = None) -> None:
        super().__init__(data)
        self.lines = lines
        self.tolerance = tolerance
        for line in lines:
            label = f"{line.product_name}, line {line.pk}"
            self.fields[f"delivered-{line.pk}"] = units_field(f"{label}: delivered")
            self.fields[f"rejected-{line.pk}"] = units_field(f"{label}: rejected")
            self.fields[f"lot-{line.pk}"] = lot_field(f"{label}: lot")
            self.fields[f"expires-{line.pk}"] = expiry_field(f"{label}: expiry date")

    def rows(self) -> list[tuple[OrderLine, list[forms.BoundField]]]:
        return [(line, [self[f"{name}-{line.pk}"] for name in Came._fields]) for line in self.lines]

    @property
    def has_lots(self) -> bool:
        return any(self[f"{name}-{line.pk}"].value() for line in self.lines for name in ("lot", "expires"))

    def with_scan(self, workspace: Workspace) -> "ReceiptForm":
        """An unbound form with all that was typed, and with the scanned lot on its product's first awaited line."""
        scan = read_barcode(self.data.get("barcode", ""))
        product = product_of(workspace, scan)
        typed = {name: self.data[name] for name in self.fields if self.data.get(name) and name != "barcode"}
        own = [line for line in self.lines if line.product_id == product.pk and line.outstanding]
        free = [line for line in own if typed.get(f"lot-{line.pk}", scan.batch.lot) == scan.batch.lot]
        if not own:
            raise BadField("barcode", f"This is {product}, of which this order awaits none.")
        if not free:
            raise BadField("barcode", f"This is a second lot of {product}. Record the first, and then scan this one.")
        pk = free[0].pk
        scanned = {f"lot-{pk}": scan.batch.lot, f"expires-{pk}": scan.batch.expires}
        form = ReceiptForm(self.lines, self.tolerance)
        form.initial = {
            f"delivered-{pk}": free[0].outstanding,
            **typed,
            **{name: value for name, value in scanned.items() if value},
        }
        form.fields["barcode"].widget.attrs["autofocus"] = True
        form.fields["barcode"].help_text = escape(f"That was {product}. Check its units, and scan the next pack.")
        return form

    def clean(self) -> None:
        if self.errors:
            return
        for line in self.lines:
            came = self.came(line)
            fault = fault_of(line, came, self.tolerance) if any(came) else None
            if fault:
                self.add_error(f"delivered-{line.pk}", capfirst(fault))

    def came(self, line: OrderLine) -> Came:
        delivered, rejected, lot, expires = (self.cleaned_data.get(f"{name}-{line.pk}") for name in Came._fields)
        return Came(delivered or 0, rejected or 0, lot or "", expires)


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=MAX_REASON)


class EmailForm(forms.Form):
    to = forms.EmailField(label="Email it to")


class CountForm(forms.Form):
    counted_on = DayField(initial=timezone.localdate)

    def __init__(self, products: Sequence[Product], data: Any = None) -> None:
        super().__init__(data)
        for product in products:
            self.fields[f"count-{product.pk}"] = units_field(f"{product}: counted", units(name="quantity"))
