"""Lines that are already placed, and what a scenario leaves of them."""

from collections.abc import Sequence
from dataclasses import replace

from optimizer.options import Commitment
from optimizer.plan import Line
from optimizer.scenarios import Terms


def honour(commitments: Sequence[Commitment], listed: Terms, now: Terms) -> tuple[list[Line], list[Line]]:
    """Split one offer's commitments for one period into what is delivered and what is cut.

    Regular lines are served first, and earlier lines before later ones.
    """
    disrupted = (listed.capacity, listed.capacity_with_backup) != (now.capacity, now.capacity_with_backup)
    kept: list[Line] = []
    cut: list[Line] = []
    for commitment in sorted(commitments, key=lambda commitment: commitment.kind != "regular"):
        line = _priced(commitment, listed)
        limit = now.capacity if line.kind == "regular" else now.capacity_with_backup
        quantity = line.quantity
        if disrupted and limit is not None:
            quantity = min(quantity, limit - sum(earlier.quantity for earlier in kept))
        if quantity:
            kept.append(replace(line, quantity=quantity))
        if quantity < line.quantity:
            cut.append(replace(line, quantity=line.quantity - quantity))
    return kept, cut


def _priced(commitment: Commitment, listed: Terms) -> Line:
    price = commitment.unit_price
    if price is None:
        price = listed.unit_price if commitment.kind == "regular" else listed.emergency_price
    assert price is not None, "check_options refuses a commitment that has no price"
    return Line(
        product=commitment.product,
        supplier=commitment.supplier,
        period=commitment.period,
        place_in=commitment.period,
        kind=commitment.kind,
        quantity=commitment.quantity,
        unit_price=price,
        committed=True,
    )
