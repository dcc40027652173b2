from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.text import capfirst

from procurement.accounts.models import Workspace
from procurement.casefile.tables import fraction, units
from procurement.catalog.forms import CellField
from procurement.catalog.models import Product
from procurement.ledger.models import MAX_ADDRESS, MAX_REASON, OrderLine, OrderSettings
from procurement.ordering.documents import tax_text
from procurement.ordering.receiving import Came, fault_of
from procurement.portal.ui.forms import DayField

UNITS = units(name="units", maximum=10**12)


def units_field(label: str, column: Any = UNITS) -> CellField:
    attributes = {"aria-label": label, "inputmode": "numeric", "size": 8, "class": "num", "autocomplete": "off"}
    return CellField(column, label=label, required=False, widget=forms.TextInput(attributes))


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

    def __init__(self, lines: Sequence[OrderLine], tolerance: Decimal, data: Any = None) -> None:
        super().__init__(data)
        self.lines = lines
        self.tolerance = tolerance
        for line in lines:
            for name in Came._fields:
                self.fields[f"{name}-{line.pk}"] = units_field(f"{line.product_name}, line {line.pk}: {name}")

    def rows(self) -> list[tuple[OrderLine, list[forms.BoundField]]]:
        return [(line, [self[f"{name}-{line.pk}"] for name in Came._fields]) for line in self.lines]

    def clean(self) -> None:
        if self.errors:
            return
        for line in self.lines:
            came = self.came(line)
            fault = fault_of(line, came, self.tolerance) if any(came) else None
            if fault:
                self.add_error(f"delivered-{line.pk}", capfirst(fault))

    def came(self, line: OrderLine) -> Came:
        return Came(*(self.cleaned_data.get(f"{name}-{line.pk}") or 0 for name in Came._fields))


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
