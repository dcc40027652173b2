"""A part whose products are tied, by whichever searches its ties call for."""

from contextlib import suppress
from dataclasses import replace

from optimizer.engines.dp.best import Best
from optimizer.engines.dp.limits import Limits
from optimizer.engines.dp.pricing import blocks_of
from optimizer.engines.dp.pricing_pool import Pricers
from optimizer.engines.dp.proof import NAME
from optimizer.engines.dp.rationing import Rationing
from optimizer.engines.dp.together import LimitSearch
from optimizer.errands import Crew
from optimizer.parts import Part, PartResult
from optimizer.rules.registry import rules_of
from optimizer.rules.shared import SharedRule
from optimizer.time_budget import Clock

# Where suppliers' terms follow, the share of the time for the limits.
FOR_LIMITS = 0.4
# Where another search follows, the attempts in vain at a better plan from the prices on the limits.
PATIENCE_BEFORE_MORE = 2


def solve_together(
    part: Part, known: PartResult, gap: float, clock: Clock, solver: str, cores: int = 1, crew: Crew | None = None
) -> PartResult:
    """Improve on a `known` result, until it is within the gap, time runs out or this method gets no further."""
    seconds = clock.left
    best = Best(part, known, gap, clock)
    limits = Limits(part)
    shared = [rule for rule in rules_of(part) if isinstance(rule, SharedRule)]
    proposers = blocks_of(part, limits, solver)
    for proposer in proposers:
        proposer.add([known.schedules[place] for place in proposer.places])
        proposer.add(proposer.nothing())
    with Pricers(proposers, cores, crew) as pricers:
        search = LimitSearch(best, limits, pricers, proves=all(rule.at_its_cheapest(part) is part for rule in shared))
        try:
            if not shared and _has_only_share_caps(part, limits):
                search.run(clock, PATIENCE_BEFORE_MORE)
                Rationing(best, proposers[0], search.prices).run(clock)
            elif not shared:
                search.run(clock)
            elif len(limits):
                with suppress(TimeoutError):
                    search.run(clock.within(FOR_LIMITS * seconds), PATIENCE_BEFORE_MORE)
            if shared and not best.is_proven:
                # It brings SciPy's optimisers and sparse arrays with it, which would slow the start of every command.
                from optimizer.engines.dp.terms_search import TermsSearch

                terms = TermsSearch(best, limits, pricers, {rule.name: rule.layout(part) for rule in shared})
                terms.run(search.prices, search.usual_prices(), clock)
            ran_out = search.was_hurried
        except TimeoutError:
            ran_out = True
    engines = (NAME, *sorted(pricers.solvers_used))
    return replace(best.result, engines=engines, ran_out_after=seconds if ran_out else None)


def _has_only_share_caps(part: Part, limits: Limits) -> bool:
    return len(part.items) == 1 and 0 < len(limits.share_rows) == len(limits) and not part.items[0].shelf
