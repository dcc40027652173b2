"""How an order differs from the plan that was approved. A plan has no tax, and names each supplier's address."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from optimizer.money import decimal_text
from optimizer.text import some_of
from procurement import wording
from procurement.ordering.line_check import ToOrder
from procurement.periods import day_text
from procurement.planning.models import Plan, Snapshot


def approved_emails(plan: Plan) -> dict[str, str]:
    """By supplier code, the addresses that the plan was made and approved with."""
    return {row["supplier"]: row["email"] for row in Snapshot.read_rows(plan.snapshot_id, "suppliers")}


def email_difference(plan: Plan, approved: str, email: str) -> str | None:
    """None if `email` is blank, or is the approved address."""
    if not email or email.casefold() == approved.casefold():
        return None
    return f"The address {email} was not approved: {plan} has {approved or 'no address'} for this supplier."


def tax_difference(rate: Decimal, net: Decimal, tax: Decimal, currency: str) -> str | None:
    if not tax:
        return None
    added, approved, total = (wording.as_issued(amount, currency) for amount in (tax, net, net + tax))
    return f"Tax at {decimal_text(rate * 100)}% adds {added} to the {approved} that was approved, making {total}."


def date_differences(plan: Plan, lines: Sequence[ToOrder]) -> Iterator[str]:
    calendar = plan.dated_calendar
    late: dict[tuple[str, str], list[str]] = {}
    for each in lines:
        line = each.line
        if each.due_date > (line.due_date or calendar.end(line.period)):
            approved_for = day_text(line.due_date) if line.due_date else calendar.label(line.period)
            late.setdefault((approved_for, day_text(each.due_date)), []).append(line.product_name)
    for (approved_for, day), products in late.items():
        yield f"{some_of(products)}: due on {day}, though approved for {approved_for}."
