"""Checks of what a user gives an action, whether on a page or through the API."""

import unicodedata
from datetime import date

from django.utils import timezone

from procurement.accounts.access import BadField
from procurement.casefile.columns import YEARS
from procurement.casefile.errors import CellError
from procurement.casefile.tables import LOTS
from procurement.ledger.lots import Batch, InLot
from procurement.ledger.models import MAX_REASON
from procurement.periods import day_text

LOT = LOTS.by_name["lot"]


def checked_text(name: str, text: str, most: int = MAX_REASON, *, required: bool = True) -> str:
    text = "\n".join(text.strip().splitlines())
    if required and not text:
        raise BadField(name, "is blank, and needs a value.")
    if len(text) > most or any(unicodedata.category(each) in ("Cc", "Cs") for each in text if each not in "\n\t"):
        raise BadField(name, f"must be plain text of at most {most:,} characters.")
    return text


def check_past(name: str, day: date) -> None:
    if day > timezone.localdate():
        raise BadField(name, f"{day_text(day)} is yet to come.")
    if day.year not in YEARS:
        raise BadField(name, f"{day_text(day)} is too long ago.")


def checked_batch(batch: Batch) -> Batch:
    """Lot numbers are kept in capitals, so that a recall finds one however it was typed."""
    try:
        lot = LOT.read(batch.lot.strip().upper())
    except CellError as error:
        raise BadField("lot", str(error)) from None
    if batch.expires and batch.expires.year not in YEARS:
        raise BadField("expires", f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
    return Batch(lot, batch.expires)


def checked_lot(each: InLot) -> InLot:
    if each.quantity < 0:
        raise BadField("lots", "a lot cannot hold fewer than 0 units.")
    return InLot(*checked_batch(each.batch), each.quantity)
