"""Replay a history: choose the products and periods, follow the plans, tune the rule, and score both."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date

from optimizer.errors import BadInput
from optimizer.text import counted, some_of
from procurement.analyses.replay.simulation.past import Past
from procurement.analyses.replay.simulation.plans import SECONDS_FOR_A_PLAN, Work, follow_plans
from procurement.analyses.replay.simulation.result import Cell, PeriodScores, ProductScores, Result, Scorer
from procurement.analyses.replay.simulation.rule import fewest_months, follow_rule
from procurement.analyses.replay.simulation.shelf import Shelf
from procurement.analyses.replay.simulation.terms import Terms
from procurement.casefile.case import Case
from procurement.casefile.errors import quoted
from procurement.casefile.usage import History
from procurement.periods import DAYS_IN, Calendar

# The first forecast needs some periods before it.
FEWEST_KNOWN = 3
# Unless more or fewer are asked for, a year is scored. By days that would take too many plans, so it is a quarter.
USUALLY_SCORED = {"day": 91, "week": 52, "month": 12, "quarter": 4}
# The warm-up is at least one in this many of the periods that are replayed.
PERIODS_PER_WARM_UP = 6
# With fewer product-periods than this, one stock-out more or less changes the comparison.
FEWEST_TO_TRUST = 100


def replay(
    case: Case,
    history: History,
    periods: int | None = None,
    *,
    left_out: Mapping[str, Collection[int]] | None = None,
    today: date | None = None,
    work: Work | None = None,
) -> Result:
    """Plan each of the history's last periods from what was known then, and meet the real use.

    Args:
        case: Gives the settings, the products and the offers. Its demand and its stock are not used.
        history: By the case's length of period.
        periods: How many periods to replay, with the warm-up. The default is a year after the warm-up.
        left_out: By product, the periods of the history that are neither forecast from nor scored.
        today: The day whose offers and limits hold. The default is the clock's.
        work: How to run it.

    Raises:
        BadInput: The history is too short, or none of its products can be ordered in the case.
        Cancelled: `work.should_stop` returned true.
    """
    names = case.names("products", "product")
    codes = [code for code in names if code in history.series]
    if not codes:
        others = some_of([quoted(code) for code in history.series])
        raise BadInput([f"the history: none of its products is in the case. It has {others}."])
    terms = Terms(case, codes, today or date.today())
    offers = terms.usual_offers
    if not offers:
        raise BadInput(["offers: no product of the history has an offer that takes orders."])
    length = history.calendar.period_length
    lead_times = {code: terms.lead_time(offer) for code, offer in offers.items()}
    replayed, warm_up = _periods_to_replay(history, periods, math.ceil(max(lead_times.values())))
    scored = replayed[warm_up:]
    pasts = {code: Past(history, code, (left_out or {}).get(code, ())) for code in offers}
    cells = [Cell(code, period) for code in pasts for period in scored if pasts[code].can_score(period)]
    if not cells:
        raise BadInput(
            [f"the history: no product has known use both in its last {counted(len(scored), length)} and before."]
        )

    followed = follow_plans(terms, pasts, _calendar_of(case, history), replayed, work or Work())
    months_in_a_period = float(DAYS_IN[length] / DAYS_IN["month"])
    scorer = Scorer(pasts, {code: offer.unit_price for code, offer in offers.items()}, months_in_a_period)
    plans = scorer.score(followed.shelves, cells)

    def by_rule(months: float) -> dict[str, Shelf]:
        cover = months / months_in_a_period
        return {
            code: follow_rule(past, offers[code], lead_times[code], cover, replayed, terms.life(code))
            for code, past in pasts.items()
        }

    rule_months = fewest_months(lambda months: scorer.score(by_rule(months), cells).stock_outs <= plans.stock_outs)
    sides = (followed.shelves, by_rule(rule_months))
    by_product: dict[str, list[Cell]] = {}
    by_period: dict[int, list[Cell]] = {}
    for cell in cells:
        by_product.setdefault(cell.product, []).append(cell)
        by_period.setdefault(cell.period, []).append(cell)

    warnings = [*case.warnings, *_not_replayed(names, history, offers, by_product)]
    if case.settings["safety_stock"] != "buffer":
        warnings.append(
            "These plans buy their safety stock as if it were used up. "
            "To see plans that keep it on the shelf, set the safety stock to buffer in the settings."
        )
    if lost := _expired(sides, cells, names):
        warnings.append(f"Some units expire unused, with the plans and with the rule: {lost}.")
    if case.tables["substitutes"]:
        warnings.append("Equivalents are left out, on both sides: past usage does not say what stood in for what.")
    if doubtful := [cell for cell in cells if cell.period in pasts[cell.product].doubtful_zeros]:
        products = some_of([names[code] for code in dict.fromkeys(cell.product for cell in doubtful)])
        warnings.append(
            f"The score counts {counted(len(doubtful), f'product-{length}')} as served in an unexplained run of zeros: "
            f"{products}. If those zeros are not the true use, leave them out and replay again."
        )
    if followed.unproven_plans:
        unproven = counted(followed.unproven_plans, "plan")
        warnings.append(f"For {unproven}, {SECONDS_FOR_A_PLAN} seconds were too few to prove that none is cheaper.")
    if len(cells) < FEWEST_TO_TRUST:
        few = counted(len(cells), f"product-{length}")
        warnings.append(f"The score rests on only {few}, so one stock-out more or less can change the comparison.")
    unknown = (past.why_unknown(period) for past in pasts.values() for period in scored)
    return Result(
        period_length=length,
        currency=case.settings["currency"] or "",
        warm_up=warm_up,
        rule_months=rule_months,
        plans=plans,
        rule=scorer.score(sides[1], cells),
        emergency_orders=sum(period in scored for period in followed.emergency_orders),
        products=[
            ProductScores(code, names[code], *(scorer.score(side, own) for side in sides))
            for code, own in by_product.items()
        ],
        periods=[
            PeriodScores(history.calendar.name(period), *(scorer.score(side, own) for side in sides))
            for period, own in sorted(by_period.items())
        ],
        warnings=warnings,
        not_scored=dict(Counter(filter(None, unknown))),
    )


def _expired(sides: Sequence[Mapping[str, Shelf]], cells: Sequence[Cell], names: Mapping[str, str]) -> str:
    plans, rule = (sum(side[code].expired[period] for code, period in cells) for side in sides)
    wasted = (code for code, period in cells if any(side[code].expired[period] >= 1 for side in sides))
    products = [names[code] for code in dict.fromkeys(wasted)]
    return f"{plans:,.0f} against {rule:,.0f}, of {some_of(products)}" if products else ""


def _periods_to_replay(history: History, asked: int | None, lead_time: int) -> tuple[range, int]:
    """The periods, and how many of them are the warm-up. It lasts until the first orders have arrived and been used."""

    def warm_up_of(count: int) -> int:
        return max(lead_time + 1, count // PERIODS_PER_WARM_UP)

    length = history.calendar.period_length
    most = len(history.periods) - FEWEST_KNOWN
    fewest = lead_time + 2
    parts = f"{lead_time + 1} to warm up, since the longest lead time is {counted(lead_time, length)}, and 1 to score"
    if most < fewest:
        raise BadInput(
            [
                f"the history: it has {counted(len(history.periods), length)}, and a replay needs "
                f"{FEWEST_KNOWN + fewest}: {FEWEST_KNOWN} to forecast from, {parts}."
            ]
        )
    if asked is not None and not fewest <= asked <= most:
        raise BadInput(
            [
                f"periods: must be from {fewest} to {most}. A replay needs {parts}. "
                f"The history's first {FEWEST_KNOWN} {length}s are only forecast from."
            ]
        )
    count = asked or fewest
    while asked is None and count < most and count - warm_up_of(count) < USUALLY_SCORED[length]:
        count += 1
    return history.periods[-count:], warm_up_of(count)


def _calendar_of(case: Case, history: History) -> Calendar:
    """A history with numbered periods is taken to end just before the case's start date."""
    calendar = Calendar.of(case.settings)
    if history.calendar.start_date or not calendar.start_date:
        return history.calendar
    return calendar.from_period(1 - history.periods[-1])


def _not_replayed(
    names: Mapping[str, str], history: History, offered: Collection[str], scored: Collection[str]
) -> Iterator[str]:
    with_history = [code for code in names if code in history.series]
    for reason, products in (
        ("they are not in the case", [quoted(code) for code in history.series if code not in names]),
        ("they have no usage", [name for code, name in names.items() if code not in history.series]),
        ("no supplier takes orders for them", [names[code] for code in with_history if code not in offered]),
        ("too little of their use is known", [names[code] for code in offered if code not in scored]),
    ):
        if products:
            yield f"These products are left out, because {reason}: {some_of(products)}."
