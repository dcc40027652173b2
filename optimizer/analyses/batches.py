"""A simulated product's stock by draw, and how one period draws on it."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.analyses.planned_product import Moment, PlannedProduct

Array = NDArray[np.float64]
# The units by the moment at which they expire.
Batches = dict[Moment, Array]


class Served(NamedTuple):
    batches: Batches
    closing: Array
    short: Array
    expired: Array


def serve(
    product: PlannedProduct, t: int, batches: Batches, use: Array, arrivals: Iterable[tuple[int, Array]]
) -> Served:
    """Each arrival is its day and its units. Use is even over the days, and takes what expires first."""
    nothing = np.zeros_like(use)
    left = dict(batches)
    arriving = defaultdict(list)
    for day, units in arrivals:
        arriving[day].append(units)
    days = product.days_in(t)
    ends = [*left, *(product.expiry_of(t, day) for day in arriving)]
    moved = product.substituted[t]
    cuts = {0, days, *arriving, *(day for period, day in ends if period == t), *(day for span in moved for day in span)}
    short = expired = nothing
    for first, after in pairwise(sorted(cuts)):
        for units in arriving[first]:
            end = product.expiry_of(t, first)
            left[end] = left.get(end, nothing) + units
        own = use if days == after - first else use * after // days - use * first // days
        wanted = np.maximum(0, own + moved[first, after]) if moved else own
        if product.reserve[t]:
            spare = np.maximum(0, sum(left.values(), nothing) - product.reserve[t])
            short = short + np.maximum(0, wanted - spare)
            wanted = np.minimum(wanted, spare)
        for end in sorted(left):
            used = np.minimum(wanted, left[end])
            left[end] = left[end] - used
            wanted = wanted - used
        short = short + wanted
        expired = expired + left.pop((t, after), nothing)
    return Served(left, sum(left.values(), nothing), short, expired)
