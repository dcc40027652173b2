"""What a supplier answers to an order."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from django.utils import timezone

from optimizer.errors import BadInput
from procurement.accounts.models import User
from procurement.ledger.models import OrderLine, PurchaseOrder
from procurement.ordering.receiving import check_day, lines_of, require_open, working_on

NOT_CONFIRMED = "The supplier confirmed none of it."


class Confirmed(NamedTuple):
    # The units that are still to come. None stands for all that are awaited.
    units: int | None = None
    # None leaves the expected day as it is.
    day: date | None = None


def confirm(order: PurchaseOrder, answers: Mapping[int, Confirmed], *, by: User, revision: int | None = None) -> None:
    """Record a supplier's confirmation. Plans count on what is confirmed, and ratings on what was ordered.

    Args:
        order: An open order.
        answers: By the id of the order's line. A later answer takes the place of an earlier one.
        by: A buyer.
        revision: The order's revision as the user saw it. If the order has changed since, nothing is stored.
    """
    with working_on(order, by, revision):
        require_open(order)
        for line in lines_of(order, answers):
            units, day = answers[line.pk]
            if not line.outstanding:
                raise BadInput([f"{line.product_name}: nothing more is awaited of this line."])
            # Money that an earlier, smaller answer gave back may have been spent since. So an answer never raises.
            if units is not None and not 0 <= units <= line.outstanding:
                advice = "To get more, revise the order."
                raise BadInput([f"{line.product_name}: only {line.outstanding:,} are awaited. {advice}"])
            if day:
                check_day("expected_on", day, order)
                line.expected_on = day
            if units == 0:
                line.ending = OrderLine.Ending.CLOSED
                line.reason = NOT_CONFIRMED
            elif units is not None:
                line.withdrawn += line.outstanding - units
            line.confirmed_on = timezone.localdate()
            line.save(update_fields=["expected_on", "ending", "reason", "withdrawn", "confirmed_on"])
