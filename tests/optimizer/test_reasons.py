"""Each reason is held against the plan's own lines and stock, by arithmetic that shares nothing with the reasons."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from optimizer import InvalidRequest, Options, solve
from optimizer.analyses.other_supplier import with_other_supplier
from optimizer.prepare.scenarios import matching, offer_terms
from optimizer.problem import Demand, Offer, Problem, Product, Supplier
from optimizer.results.reasons import reasons_for
from procurement.periods import Calendar
from procurement.reports.reasons import ReasonText
from tests.support.tiny import request_from, with_targets


def run_through(problem, plan, lines, code):
    """By period and day: the units short, and the stock at the day's end. Without days, a period is one day."""
    stock, found = problem.products[code].opening_stock, {}
    for level in (each for each in plan.stock if each.product == code):
        length = problem.days.days_left(level.period) if problem.days else 1
        for n in range(length):
            day = problem.days.first_day(level.period) + timedelta(n) if problem.days else None
            due = [each for each in lines if each.product == code and each.period + each.delay == level.period]
            stock += sum(
                each.quantity for each in due if not day or max(each.arrives_on, problem.period_starts[0]) == day
            )
            stock -= level.required * (n + 1) // length - level.required * n // length
            found[level.period, day] = (max(0, -stock), stock := max(0, stock))
    return found


def terms_of(problem, options, line, supplier, period=None):
    period = period or line.period
    offer = problem.offer(line.product, supplier, period)
    day = line.due_date if (supplier, period) == (line.supplier, line.period) else None
    changes = matching(problem.changes(options.scenario), line.product, supplier, period, day)
    return offer, offer_terms(problem, offer, changes)


def check_need(problem, plan, reason):
    line, need = reason.line, reason.need
    as_planned = run_through(problem, plan, plan.orders, line.product)
    without = run_through(problem, plan, [each for each in plan.orders if each is not line], line.product)
    more_short = [time for time in as_planned if without[time][0] > as_planned[time][0]]
    if need.kind == "none":
        assert not more_short
    elif need.kind == "runs_out":
        assert more_short[0][0] == need.when.period
        assert any(without[time][0] for time in without if time[0] == need.when.period)
        if need.when.day:
            # Use is spread in whole units, so a product of which two are used in a week has no exact day.
            assert without[need.when][1] <= 1
    else:
        target = next(
            each.target for each in plan.stock if (each.product, each.period) == (line.product, need.when.period)
        )
        assert without[need.when][1] < min(target, as_planned[need.when][1])
        shorter = [time for time in without if without[time][0] > as_planned[time][0]]
        assert (need.runs_out and need.runs_out.period) == (shorter[0][0] if shorter else None)


def check_size(problem, options, plan, reason):
    line, size = reason.line, reason.size
    offer, terms = terms_of(problem, options, line, line.supplier)
    own = [each for each in plan.orders if (each.product, each.supplier) == (line.product, line.supplier)]
    beside = [each for each in own if each.period == line.period]
    since = (line.period + line.delay, line.arrives_on)
    shorts = {time: short for time, (short, _) in run_through(problem, plan, plan.orders, line.product).items()}
    if size.kind == "capacity":
        regular = sum(each.quantity for each in beside if each.kind == "regular") + offer.pack_size
        is_full = sum(each.quantity for each in beside) + offer.pack_size > terms.capacity_with_backup
        assert is_full or (line.kind == "regular" and regular > terms.capacity)
    elif size.kind == "share_cap":
        required = sum(each.required for each in plan.stock if each.product == line.product)
        assert (
            sum(each.quantity for each in own) + offer.pack_size > problem.products[line.product].max_share * required
        )
    elif size.kind == "minimum":
        assert line.quantity - offer.pack_size < offer.min_order <= line.quantity
    elif size.kind == "one_pack":
        assert line.quantity == offer.pack_size
    elif size.kind == "price_break":
        assert terms.price(line.kind, line.quantity - offer.pack_size) > line.unit_price
    elif size.kind == "partly":
        assert any(short for time, short in shorts.items() if time[0] == size.when.period)
    else:
        assert not any(short for time, short in shorts.items() if since <= time and (not size.when or time < size.when))
        arrivals = {(each.period + each.delay, each.arrives_on) for each in plan.orders if each.product == line.product}
        assert size.kind == "to_end" or size.when in arrivals


def check_supplier(problem, options, plan, reason):
    line = reason.line
    offers = {code: by_period[line.period - 1] for code, by_period in problem.products[line.product].offers.items()}
    offers = {code: offer for code, offer in offers.items() if offer}
    assert reason.other_offers == len(offers) - 1
    risks = {code: problem.suppliers[code].risk for code in offers}
    safest = next((each.supplier for each in reason.rivals if each.is_safest), line.supplier)
    assert risks[safest] == min(risks.values())
    if any(change.kind == "price" for change in problem.incidents):
        # A price that changes within a period is not one price.
        return
    prices = {code: terms_of(problem, options, line, code)[1].price(line.kind, line.quantity) for code in offers}
    goods = {
        code: line.quantity * (price + offers[code].transport_cost)
        for code, price in prices.items()
        if price is not None
    }
    assert goods[next((each.supplier for each in reason.rivals if each.is_cheapest), line.supplier)] == min(
        goods.values()
    )
    for rival in reason.rivals:
        offer, supplier = offers[rival.supplier], problem.suppliers[rival.supplier]
        extra = goods.get(rival.supplier, 0) - goods[line.supplier]
        fees = offer.order_cost + supplier.delivery_cost
        own_fees = offers[line.supplier].order_cost + problem.suppliers[line.supplier].delivery_cost
        facts = {
            "suspension": supplier.suspended,
            "risk_gate": line.kind == "emergency" and supplier.risk > problem.emergency_risk_limit,
            "no_emergency": line.kind == "emergency" and prices[rival.supplier] is None,
            "dearer": extra == rival.figure > 0,
            "fees": fees + extra > own_fees,
            "riskier": supplier.risk > risks[line.supplier],
            "smallest": rival.figure > line.quantity and rival.figure % offer.pack_size == 0,
            "share_cap": problem.products[line.product].max_share is not None,
            "pin": any(pin.supplier == rival.supplier for pin in problem.pins),
            "later": rival.when and rival.when > (line.period + line.delay, line.arrives_on),
            "unknown": True,
        }
        if rival.against in facts:
            assert facts[rival.against], rival
        else:
            check_that_it_cannot_deliver(problem, options, plan, line, rival)


def check_that_it_cannot_deliver(problem, options, plan, line, rival):
    """With the line gone and the rival's goods for free, a plan still gets no more from the rival than was said."""
    product = problem.products[line.product]
    free = replace(product.offers[rival.supplier][line.period - 1], order_cost=Decimal(0), transport_cost=Decimal(0))
    only = tuple(free if period == line.period else None for period in range(1, problem.periods + 1))
    hungry = Demand(Decimal(50), Decimal(1000))
    cell = (line.product, rival.supplier, line.period)

    def there(lines):
        return tuple(each for each in lines if (each.product, each.supplier, each.period) == cell)

    alone = replace(
        problem,
        products={line.product: Product((hungry,) * problem.periods, {rival.supplier: only})},
        scenarios={"s": tuple(each for each in problem.scenarios["s"] if each.kind != "demand")},
        open_orders=there(problem.open_orders),
        pins=there(problem.pins),
        budget={},
        storage={},
    )
    most = solve(alone, replace(options, base=options.base and there(options.base), engine="dp"), jobs=1)
    could, has = (
        sum(each.quantity for each in there(lines) if each.kind == line.kind) for lines in (most.orders, plan.orders)
    )
    if not any(each.kind != line.kind for each in there(plan.orders)):
        assert could - has <= rival.figure, rival


def test_each_stated_reason_is_true_of_the_plan():
    seen = Counter()
    for seed in range(350):
        for problem, options in (request_from(seed), with_targets(seed)):
            plan = solve(problem, replace(options, engine="dp", gap=0.2), jobs=1)
            options = replace(options, as_of=plan.as_of)
            text = ReasonText(problem, Calendar(), {"A": "Alpha", "B": "Beta"}, "EUR")
            for reason in reasons_for(problem, options, plan.orders):
                assert text.sentence(reason).endswith(".")
                assert (reason.need is None) == (reason.line.committed or reason.line.pinned)
                if reason.need:
                    check_need(problem, plan, reason)
                    check_size(problem, options, plan, reason)
                    check_supplier(problem, options, plan, reason)
                    seen.update([reason.need.kind, reason.size.kind, *(each.against for each in reason.rivals)])
    usual = "runs_out below_target capacity share_cap minimum one_pack price_break to_next to_end partly dearer no_room"
    assert {*usual.split(), "suspension", "lead_time", "risk_gate", "later"} <= set(seen)


def gloves(**cheap):
    offers = {"A": Offer(Decimal(2), **cheap), "B": Offer(Decimal(3), pack_size=30)}
    demand = (Demand(Decimal(100), Decimal(50), holding_cost=Decimal(2)),) * 2
    product = Product(demand, {code: (offer, offer) for code, offer in offers.items()})
    return Problem(2, {"A": Supplier(Decimal("0.4")), "B": Supplier(Decimal("0.1"))}, {"G": product})


def test_a_reason_is_one_sentence():
    problem = gloves(capacity=70)
    plan = solve(problem, Options(engine="dp"))
    text = ReasonText(problem, Calendar(), {"A": "Alpha", "B": "Beta"}, "EUR")
    assert [text.sentence(each) for each in reasons_for(problem, Options(), plan.orders)][:2] == [
        "Without it the stock runs out in Month 1; 70 is all that the supplier can deliver; Alpha is the cheapest, "
        "and Beta, the safest, would cost EUR 70.00 more.",
        "Without it the stock runs out in Month 1; 30 is one pack; Beta is the safest, and Alpha, the cheapest, has "
        "no capacity left.",
    ]


def test_a_line_is_solved_again_with_another_supplier():
    problem = gloves()
    plan = solve(problem, Options(engine="dp"))
    switch = with_other_supplier(problem, Options(), plan, plan.orders[0], "B")
    # Beta's four packs leave 20 for the second month.
    assert [(each.supplier, each.quantity) for each in switch.plan.orders] == [("B", 120), ("A", 80)]
    assert (switch.more_spend, switch.more_short) == (120, 0)
    barred = replace(problem, suppliers={**problem.suppliers, "B": Supplier(suspended=True)})
    with pytest.raises(InvalidRequest, match="the supplier is suspended"):
        with_other_supplier(barred, Options(), plan, plan.orders[0], "B")
