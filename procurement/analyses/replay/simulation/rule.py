"""The rule that the plans are set beside: order up to the lead time plus some months of the last three months' use."""

import math
from collections.abc import Callable
from fractions import Fraction

from optimizer.problem import Offer
from optimizer.rules.quantities import whole_packs
from procurement.analyses.replay.simulation.past import Past
from procurement.analyses.replay.simulation.shelf import NOISE, Delivery, Shelf

MOST_MONTHS = 24
# The rule's months are tuned to a hundredth.
STEPS_IN_A_MONTH = 100


def opening_shelf(past: Past, lead_time: Fraction, first_period: int, life: float = math.inf) -> Shelf:
    """The plans and the rule both start with nothing on order, and with recent use for one lead time."""
    return Shelf(math.ceil(past.recent_use[first_period] * lead_time - NOISE), life)


def follow_rule(
    past: Past, offer: Offer, lead_time: Fraction, cover: float, periods: range, life: float = math.inf
) -> Shelf:
    """Order at the start of each period, in the offer's packs. `lead_time`, `cover` and `life` are in periods."""
    shelf = opening_shelf(past, lead_time, periods.start, life)
    whole_periods, share_over = divmod(float(lead_time), 1)
    order_up_to = float(lead_time) + cover
    for period in periods:
        missing = math.ceil(order_up_to * past.recent_use[period] - shelf.stock - shelf.on_order - NOISE)
        if missing > 0:
            quantity = whole_packs(max(missing, offer.min_order), offer.pack_size, up=True)
            shelf.order(period, Delivery(period + int(whole_periods), share_over, quantity))
        shelf.meet(period, past.use_in(period))
    return shelf


def fewest_months(is_enough: Callable[[float], bool]) -> float:
    """By bisection. It is `MOST_MONTHS` if even those are not enough."""
    low = 0
    high = MOST_MONTHS * STEPS_IN_A_MONTH
    while low < high:
        middle = (low + high) // 2
        if is_enough(middle / STEPS_IN_A_MONTH):
            high = middle
        else:
            low = middle + 1
    return high / STEPS_IN_A_MONTH
