"""Tiny random problems that mix every rule, mode and scenario change."""

import itertools
import random
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from hypothesis import strategies as st

from optimizer import Options
from optimizer.options import MODES
from optimizer.plan import Pin
from optimizer.problem import (
    Chance,
    Change,
    Commitment,
    Contract,
    Demand,
    Lot,
    Offer,
    Problem,
    Product,
    Substitute,
    Supplier,
)

KINDS = ("regular", "emergency")


def requests():
    """A problem and options for it. Drawn from a seed, because Hypothesis's own draws favour cases that do nothing."""
    return st.integers(0, 2**32).map(request_from)


def request_from(seed):
    rng = random.Random(seed)

    def pick(choices):
        """One of the words, as a number; "-" is None."""
        word = rng.choice(choices.split())
        return None if word == "-" else Decimal(word)

    def whole(choices):
        return None if (value := pick(choices)) is None else int(value)

    def demand():
        return Demand(pick("2 2 3 1.5 0"), pick("30 30 30 9 2"), pick("0 0 0.5"), pick("0.95 0.3"), pick("0.5 0 3"))

    def offer():
        return Offer(
            unit_price=pick("2 3.25 5 0"),
            emergency_price=pick("- 6 1.5"),
            order_cost=pick("4 0 11"),
            transport_cost=pick("0 0.25"),
            capacity=whole("1 2 3 4 0 -"),
            backup_capacity=whole("- 0 1 2"),
            lead_time=whole("0 0 0 1"),
            emergency_lead_time=whole("0 0 0 1"),
            min_order=whole("0 0 0 2 3"),
            pack_size=whole("1 1 1 2 3"),
            price_breaks=tuple((least, pick("1 1.75 7")) for least in (2, 4) if rng.random() < 0.2),
        )

    codes = rng.choice(["P", "PQ"])
    periods = range(1, rng.choice([2, 3, 3] if codes == "P" else [1, 2, 2]) + 1)
    suppliers = {
        code: Supplier(pick("0.2 0 0.5 0.7"), pick("10 0"), pick("0 0 6"), rng.random() < 0.1) for code in "AB"
    }
    products = {
        code: Product(
            tuple(demand() for _ in periods),
            {supplier: tuple(offer() if rng.random() < 0.85 else None for _ in periods) for supplier in suppliers},
            opening_stock=whole("0 0 1 3"),
            volume=pick("1 0.5 0"),
            max_share=pick("- - 0.6"),
        )
        for code in codes
    }
    cells = [
        cell for cell in itertools.product(codes, suppliers, periods) if products[cell[0]].offers[cell[1]][cell[2] - 1]
    ]

    def some_cells(most):
        return rng.sample(cells, min(len(cells), rng.randint(0, most)))

    def commitment(cell):
        kind = rng.choice(KINDS)
        price = pick("2 7 -" if kind == "regular" else "2 7")
        return Commitment(*cell, rng.randint(1, 3), kind, price, committed=rng.random() < 0.3)

    def pin(cell):
        terms = products[cell[0]].offers[cell[1]][cell[2] - 1]
        fitting = [
            units
            for units in range(terms.min_order, 4)
            if units % terms.pack_size == 0 and units <= (terms.capacity or 0)
        ]
        return Pin(*cell, rng.choice([0, *fitting]), rng.choice(KINDS))

    def change():
        kind = rng.choice(["capacity", "demand", "price", "backup_share", "delay"])
        supplier = None if kind == "demand" else rng.choice([None, *suppliers])
        value = pick("1 1 2" if kind == "delay" else "0.5 0 1.5")
        return Change(kind, value, rng.choice([None, *codes]), supplier, whole("- 1 2"), whole("- 2 3"))

    def limit(choices):
        return {period: pick(choices) for period in periods if rng.random() < 0.8} if rng.random() < 0.4 else {}

    problem = Problem(
        len(periods),
        suppliers,
        products,
        {"s": tuple(change() for _ in range(rng.randint(0, 2)))},
        backup_share=pick("0.4 1"),
        emergency_markup=pick("0.3 -"),
        risk_weight=pick("1 0 2.5"),
        exposure_weight=pick("0 0.5"),
        safety_stock=rng.choice(["per_period", "cumulative"]),
        budget=limit("6.5 12 0"),
        storage=limit("0 1 2.5"),
        open_orders=tuple(map(commitment, some_cells(1))),
        pins=tuple(map(pin, some_cells(1))),
    )
    mode = rng.choice(["fresh", "replan", *MODES])
    base = None if mode == "fresh" else tuple(map(commitment, some_cells(2) + some_cells(1)))
    return problem, Options("s", mode, base, as_of=min(whole("1 1 2"), len(periods)), gap=0)


MONDAY = date(2027, 1, 4)


def requests_with_targets():
    return st.integers(0, 2**32).map(with_targets)


def with_targets(seed):
    """A tiny request with stock targets, limits on cover and incidents. Half of them begin today, in weeks."""
    problem, options = request_from(seed)
    rng = random.Random(seed + 1)
    from_today = rng.random() < 0.5
    starts = tuple(MONDAY + timedelta(7 * t) for t in range(problem.periods))
    last_day = starts[-1] + timedelta(6)

    def offer(each):
        if each is None:
            return None
        days = rng.choice([None, 0, 2, 4, 8])
        return replace(each, lead_time_days=days, emergency_lead_time_days=rng.choice([None, None, 1, 3]))

    def product(each):
        return replace(
            each,
            offers={code: tuple(map(offer, offers)) for code, offers in each.offers.items()},
            min_stock=rng.choice([0, 0, 1, 2]),
            min_cover_days=rng.choice([0, 0, 3]),
            buffer_penalty=rng.choice([None, Decimal(0), Decimal(7), Decimal(50)]),
            max_cover_days=rng.choice([None, None, 3, 9]),
        )

    def incident():
        first, last = sorted(MONDAY + timedelta(rng.randrange(7 * problem.periods)) for _ in range(2))
        kind, value = rng.choice(
            [("capacity", "0"), ("capacity", "0"), ("capacity", "0.5"), ("price", 2), ("delay", 1)]
        )
        periods = [(day - MONDAY).days // 7 + 1 for day in (first, last)]
        return Change(kind, Decimal(value), None, rng.choice("AB"), *periods, first, last)

    def dated(line):
        due_date = rng.choice([None, starts[line.period - 1] + timedelta(rng.randrange(7))])
        return replace(line, due_date=due_date, order_by_date=rng.choice([None, MONDAY + timedelta(rng.randrange(9))]))

    problem = replace(
        problem,
        products={code: product(each) for code, each in problem.products.items()},
        safety_stock=rng.choice(["buffer", "buffer", problem.safety_stock]),
        incidents=tuple(incident() for _ in range(rng.choice([0, 1, 2]))),
        open_orders=tuple(map(dated, problem.open_orders)),
        period_days=Decimal(7),
        period_starts=starts,
        last_day=last_day,
        today=min(last_day, MONDAY + timedelta(rng.choice([-2, 0, 0, 1, 3, 5, 8]))),
        plan_from="today" if from_today else "start",
        keep_target=rng.choice(["at_period_end", "between_deliveries"]),
    )
    return problem, replace(options, base=options.base and tuple(map(dated, options.base)))


def requests_with_shelves():
    return st.integers(0, 2**32).map(with_shelves)


def with_shelves(seed):
    """A tiny request with lots, shelf lives and substitutes. Two thirds have targets too, and some begin today."""
    rng = random.Random(seed + 2)
    problem, options = (with_targets if rng.random() < 0.67 else request_from)(seed)

    def lot():
        period = rng.randint(problem.first_period, problem.periods + 1)
        day = problem.days and problem.days.first_day(1) + timedelta(rng.randrange(7 * problem.periods))
        return Lot(rng.randint(1, 3), period, rng.choice([None, day, day]))

    def product(code, each):
        lots = tuple(lot() for _ in range(rng.choice([0, 1, 2])))
        life = rng.choice([None, 1, 2, 2])
        others = [other for other in problem.products if other != code and rng.random() < 0.5]
        return replace(
            each,
            opening_stock=each.opening_stock + sum(lot.quantity for lot in lots),
            lots=lots,
            shelf_life=life,
            shelf_life_days=life and rng.choice([None, 3, 10]),
            disposal_cost=Decimal(rng.choice([0, 1, 6])),
            substitutes=tuple(
                Substitute(other, rng.choice([1, 1, 2]), Decimal(rng.choice([0, 4]))) for other in others
            ),
        )

    return replace(problem, products={code: product(code, each) for code, each in problem.products.items()}), options


def requests_with_terms():
    return st.integers(0, 2**32).map(with_terms)


def with_terms(seed):
    """A tiny request with minimum order values, free delivery and contracts.

    Terms can make any quantity worth buying, so every offer has a capacity that brute force can count up to.
    """
    rng = random.Random(seed + 3)
    problem, options = (with_targets if rng.random() < 0.4 else request_from)(seed)

    def money(*choices):
        return None if (amount := rng.choice(choices)) is None else Decimal(amount)

    def offer(each):
        return each and replace(each, capacity=min(3, 3 if each.capacity is None else each.capacity))

    def supplier(each):
        return replace(
            each,
            delivery_cost=money(0, 6, 15),
            min_order_value=money(0, 0, 7, 12),
            free_delivery_from=money(None, 6, 14),
        )

    def contract(name):
        first = rng.choice([None, None, problem.periods])
        return Contract(
            name,
            rng.choice("AB"),
            rng.choice([None, None, "P"]),
            from_period=first,
            to_period=rng.choice([None, first or problem.first_period]),
            spent=money(0, 4),
            ceiling=money(None, None, 3, 11),
            commitment=money(0, 0, 15),
            shortfall_rate=money(1, "0.3"),
            rebate_from=money(0, 9, 18),
            rebate=money(0, "0.1", "0.45"),
        )

    products = {
        code: replace(each, offers={seller: tuple(map(offer, own)) for seller, own in each.offers.items()})
        for code, each in problem.products.items()
    }
    suppliers = {code: supplier(each) for code, each in problem.suppliers.items()}
    contracts = tuple(map(contract, "KL"[: rng.choice([0, 1, 1, 2])]))
    return replace(problem, products=products, suppliers=suppliers, contracts=contracts), options


def with_chances(seed, make=request_from):
    """A tiny problem with no scenario chosen, and with two futures that may cut, delay, reprice or surge."""
    rng = random.Random(seed + 4)
    problem, _ = make(seed)

    def future():
        kind, value = rng.choice(
            [("capacity", 0), ("capacity", "0.5"), ("delay", 1), ("demand", 2), ("demand", "0.5"), ("price", 3)]
        )
        supplier = None if kind == "demand" else rng.choice(["A", "B", None])
        return Change(kind, Decimal(value), None, supplier, rng.randint(min(2, problem.periods), problem.periods))

    scenarios = {name: tuple(future() for _ in range(rng.choice([1, 1, 2]))) for name in ("one", "two")}
    chances = tuple(
        Chance(name, Decimal(rng.choice(["0.1", "0.3", "0.5"])), rng.choice([None, None, problem.periods]))
        for name in scenarios
    )
    return replace(problem, scenarios=scenarios, chances=chances)
