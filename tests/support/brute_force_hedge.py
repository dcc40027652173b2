"""The least expected objective of a tiny problem, by trying every set of lines that could be placed before the news.

Each set is costed by the definition alone, with `solve`. Pins fix the lines, and the rest of the plan follows.
"""

import itertools
from dataclasses import replace
from fractions import Fraction

from optimizer import Options, solve
from optimizer.plan import Pin


def known_from(problem, chance):
    return chance.known_from or min(change.from_period or 1 for change in problem.scenarios[chance.scenario])


def expected_by_definition(problem, plan):
    expected = (1 - sum(Fraction(each.chance) for each in problem.chances)) * Fraction(plan.objective)
    for each in problem.chances:
        options = Options(each.scenario, "replan", as_of=known_from(problem, each), engine="dp", gap=0)
        expected += Fraction(each.chance) * Fraction(solve(problem, options.on_base(plan.orders), jobs=1).objective)
    return expected


def best_expected(problem, most):
    """For one product with no limit that pins could raise. No line has more than `most` units."""
    ((code, product),) = problem.products.items()
    last_news = max(known_from(problem, each) for each in problem.chances)
    ways = []
    for supplier, offers in product.offers.items():
        for period, offer in enumerate(offers, 1):
            if offer and 1 <= period - offer.lead_time < last_news:
                sizes = range(0, min(most, offer.capacity) + 1, offer.pack_size)
                ways.append([Pin(code, supplier, period, units) for units in sizes])
    plans = (
        solve(replace(problem, pins=pins), Options(engine="dp", gap=0), jobs=1) for pins in itertools.product(*ways)
    )
    unpinned = (replace(plan, orders=tuple(replace(line, pinned=False) for line in plan.orders)) for plan in plans)
    return min(expected_by_definition(problem, plan) for plan in unpinned)
