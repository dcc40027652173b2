"""The forms that count a product by lot, and that write stock off."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms

from procurement.casefile.tables import units
from procurement.catalog.forms import CellField
from procurement.ledger.lots import NO_LOT, Batch, InLot
from procurement.ledger.models import MAX_REASON
from procurement.periods import day_text
from procurement.portal.orders.forms import barcode_field, expiry_field, lot_field, units_field

BLANK_ROWS = 2
MAX_ROWS = 200
QUANTITY = units(name="quantity")


class LotCountForm(forms.Form):
    """`cells` are what was posted, or else what the form starts with."""

    barcode = barcode_field()

    def __init__(self, cells: Any, *, is_bound: bool) -> None:
        super().__init__(cells if is_bound else None, initial=None if is_bound else cells)
        self.cells = cells
        self.filled = [row for row in range(MAX_ROWS) if any(cells.get(f"{name}-{row}") for name in InLot._fields)]
        self.count = min(MAX_ROWS, max(self.filled, default=-1) + 1 + BLANK_ROWS)
        self.fields["loose"] = units_field("Units in no lot", QUANTITY)
        for row in range(self.count):
            self.fields[f"lot-{row}"] = lot_field(f"Row {row + 1}: lot")
            self.fields[f"expires-{row}"] = expiry_field(f"Row {row + 1}: expiry date")
            self.fields[f"quantity-{row}"] = units_field(f"Row {row + 1}: units", QUANTITY)

    @classmethod
    def of(cls, lots: Sequence[InLot], on_hand: int) -> "LotCountForm":
        cells = {f"{name}-{row}": value for row, each in enumerate(lots) for name, value in each._asdict().items()}
        return cls(cells | {"loose": on_hand - sum(each.quantity for each in lots)}, is_bound=False)

    def with_batch(self, batch: Batch) -> "LotCountForm":
        """An unbound form with the same cells, and with the cursor on the batch's row, which is added if it is new."""
        cells = {name: self.cells.get(name) for name in self.fields if name != "barcode"}
        listed = [row for row in self.filled if batch.lot and str(cells[f"lot-{row}"]).upper() == batch.lot]
        row = listed[0] if listed else self.count - BLANK_ROWS
        scanned = {f"lot-{row}": batch.lot, f"expires-{row}": batch.expires}
        form = LotCountForm(cells | {name: value for name, value in scanned.items() if value}, is_bound=False)
        form.fields["loose" if batch == NO_LOT else f"quantity-{row}"].widget.attrs["autofocus"] = True
        return form

    def rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{name}-{row}"] for name in InLot._fields] for row in range(self.count)]

    def clean(self) -> None:
        for row in () if self.errors else self.filled:
            lot, expires, quantity = (self.cleaned_data[f"{name}-{row}"] for name in InLot._fields)
            if quantity is None:
                self.add_error(f"quantity-{row}", "Give the units of this lot, or 0.")
            elif quantity and not (lot or expires):
                self.add_error(f"lot-{row}", "Give a lot or a date, or count these under “In no lot”.")

    @property
    def lots(self) -> list[InLot]:
        return [InLot(*(self.cleaned_data[f"{name}-{row}"] for name in InLot._fields)) for row in self.filled]

    @property
    def quantity(self) -> int:
        return int(self.cleaned_data["loose"] or 0) + sum(each.quantity for each in self.lots)


class WriteOffForm(forms.Form):
    batch = forms.ChoiceField(label="Lot")
    quantity = CellField(QUANTITY, label="Units")
    reason = forms.CharField(max_length=MAX_REASON, help_text="Such as expired, damaged or lost.")

    def __init__(self, usable: Sequence[InLot], set_aside: Sequence[InLot], today: date, data: Any = None) -> None:
        super().__init__(data, auto_id="write_off_%s")
        labels = {
            each.batch: _label(each, "expired" if each.batch.has_expired(today) else "blocked") for each in set_aside
        }
        labels |= {each.batch: _label(each, "in stock") for each in usable}
        labels[NO_LOT] = "Stock in no lot"
        self.batches = {f"{batch.expires or ''} {batch.lot}".strip() or "none": batch for batch in labels}
        self.fields["batch"].choices = list(zip(self.batches, labels.values(), strict=True))  # type: ignore[attr-defined]
        if len(labels) == 1:
            self.fields["batch"].widget = forms.HiddenInput()
            self.initial["batch"] = "none"
        if set_aside:
            first = set_aside[0]
            self.initial.update(quantity=first.quantity, reason="Expired" if first.batch.has_expired(today) else "")


def _label(each: InLot, state: str) -> str:
    until = f" until {day_text(each.expires)}" if each.expires else ""
    return f"{each.lot or 'No number'}{until}: about {each.quantity:,} {state}"


class RecallForm(forms.Form):
    """To block a lot, or to lift its block."""

    product = forms.IntegerField(min_value=1, max_value=2**62)
    lot = forms.CharField()
    quantity = CellField(QUANTITY, required=False)
    reason = forms.CharField(max_length=MAX_REASON)
