"""Tiny random problems that mix every rule, mode and scenario change."""

import itertools
import random
from decimal import Decimal

from hypothesis import strategies as st

from optimizer import Options
from optimizer.options import MODES
from optimizer.plan import Pin
from optimizer.problem import Change, Commitment, Demand, Offer, Problem, Product, Supplier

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
