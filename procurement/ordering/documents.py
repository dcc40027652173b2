"""An order as a file, and by email."""

from django.conf import settings

from optimizer.money import amount, decimal_text, exact
from procurement import wording
from procurement.accounts.access import BadField, Conflict, require_role
from procurement.accounts.models import Role, User
from procurement.casefile.writing import csv_file
from procurement.ledger.models import PurchaseOrder
from procurement.mail.sending import MailError, compose, send_now
from procurement.ordering.approved import approved_emails, email_difference
from procurement.ordering.order_head import head_of, name_of, revision_text
from procurement.ordering.peppol import peppol_order
from procurement.periods import day_text
from procurement.reports.documents.order import order_pdf
from procurement.reports.documents.tables import Kind, Table
from procurement.trail.context import acting
from procurement.trail.events import Event, record

COLUMNS: dict[str, Kind] = {
    "Your item code": "text",
    "Our code": "text",
    "Product": "name",
    "Kind": "text",
    "Due": "date",
    "Packs": "units",
    "Pack size": "units",
    "Units": "units",
    "Pack price": "price",
    "Amount": "issued",
}


@exact
def _rows(order: PurchaseOrder) -> list[list[object]]:
    return [
        [
            line.supplier_sku,
            line.product_code,
            f"{line.product_name} ({line.unit})" if line.unit else line.product_name,
            line.kind.capitalize(),
            line.due_date,
            line.quantity // line.pack_size,
            line.pack_size,
            line.quantity,
            amount(line.unit_price * line.pack_size),
            line.amount,
        ]
        for line in order.lines.filter(quantity__gt=0).order_by("pk")
    ]


def tax_text(order: PurchaseOrder) -> str:
    return f"{decimal_text(order.tax_rate * 100)}%"


def order_file(order: PurchaseOrder, file_format: str) -> bytes:
    """The order as a file, in the format "csv", "pdf" or "xml", which is a Peppol order."""
    return {"csv": _as_csv, "pdf": _as_pdf, "xml": peppol_order}[file_format](order)


def _as_csv(order: PurchaseOrder) -> bytes:
    """Each row repeats the order's own facts, so that a supplier's system can read any row by itself."""
    facts = {
        "State": order.get_state_display(),
        "Issued": order.issued_on,
        "Supplier": order.supplier_name,
        "Currency": order.currency,
        "Tax rate": order.tax_rate,
        "Delivery address": order.delivery_address,
        "Note": order.note,
        **({"Revision": order.last_revision} if order.last_revision else {}),
    }
    headings = ["Order", *COLUMNS, *facts]
    rows = ([order.code, *row, *facts.values()] for row in _rows(order))
    return b"".join(csv_file([headings, *rows]))


def _as_pdf(order: PurchaseOrder) -> bytes:
    reasons = dict.fromkeys(order.lines.exclude(ending="").values_list("reason", flat=True))
    is_ended = order.state in (order.State.CANCELLED, order.State.CLOSED)
    head = head_of(order)
    facts = [
        (order.get_state_display().upper(), " ".join(reasons) if is_ended else ""),
        ("To", f"{order.supplier_name}\n{head.supplier_address}"),
        ("From", f"{order.buyer_name}\n{head.buyer_address}"),
        ("Deliver to", order.delivery_address),
        ("Bill to", head.bill_to),
        ("Payment terms", head.payment_terms),
        ("Issued", f"{day_text(order.issued_on)} by {name_of(order.by)}"),
        ("Approved by", ", ".join(map(name_of, head.approvers))),
        ("Note", order.note),
        *((f"Revision {each.number}", revision_text(each)) for each in order.revisions.order_by("number")),
    ]
    sums = (("Net", order.net), (f"Tax at {tax_text(order)}", order.tax), ("Total", order.total))
    totals = [(label, wording.as_issued(value, order.currency)) for label, value in sums]
    return order_pdf(f"Purchase order {order.title}", facts, Table("Lines", COLUMNS, _rows(order)), totals)


def address_difference(order: PurchaseOrder, email: str) -> str | None:
    """A sentence, if this is not the address that the supplier had in the approved plan."""
    if order.plan is None:
        return None
    return email_difference(order.plan, approved_emails(order.plan)[order.supplier_code], email)


def email_order(order: PurchaseOrder, to: str, *, by: User) -> str:
    """Email the order as PDF and CSV, and say in a sentence what happened.

    It is sent at once rather than through the outbox, because the buyer must know whether it has gone.
    """
    require_role(by, order.workspace, Role.BUYER, "email an order")
    if order.state not in (order.State.OPEN, order.State.CANCELLED):
        raise Conflict(f"{order} is {order.get_state_display().lower()}. A supplier might take it for a new order.")
    files = {f"{order}.{file_format}": order_file(order, file_format) for file_format in ("pdf", "csv")}
    try:
        send_now(to, *compose("ordering/email.txt", order=order, by=by), files=files, reply_to=by.email)
    except MailError as error:
        raise BadField("to", f"the email did not go out: {error}") from error
    difference = address_difference(order, to)
    if not settings.EMAIL_HOST:
        outcome = "No mail server is set up, so the email was only saved in the data folder. Send the PDF yourself."
    else:
        outcome = f"{order} was emailed to {to}."
        with acting(by):
            record(Event.EMAILED, order, order.workspace_id, to=to, state=order.state, differences=difference)
    return f"{outcome} {difference}" if difference else outcome
