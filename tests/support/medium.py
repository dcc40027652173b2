"""Random problems too large for brute force, with the terms that test a dynamic program."""

import random
from decimal import Decimal

from optimizer import Options
from optimizer.options import MODES
from optimizer.problem import Change, Commitment, Demand, Offer, Problem, Product, Supplier


def medium_request(seed, products=1, limits=False):
    """With one product and no `limits`, nothing in it needs a general solver."""
    rng = random.Random(seed)
    periods = range(1, rng.randint(2, 5) + 1)

    def money(low, high):
        return Decimal(rng.randint(int(100 * low), int(100 * high))) / 100

    def offer():
        price, capacity = money(4, 8), rng.choice([None, *rng.sample(range(10, 150), 3)])
        return Offer(
            unit_price=price,
            emergency_price=rng.choice([None, price, price + money(0, 3), price - money(0, 2)]),
            order_cost=rng.choice([Decimal(0), money(1, 20), money(20, 200)]),
            transport_cost=rng.choice([Decimal(0), money(0, 1)]),
            capacity=capacity,
            backup_capacity=rng.choice([None, rng.randint(0, 60)]),
            lead_time=rng.choice([0, 0, 1]),
            emergency_lead_time=rng.choice([0, 0, 0, 1]),
            min_order=rng.choice([0, 0, rng.randint(5, 60)]),
            pack_size=rng.choice([1, 1, 3, 7, 12]),
            price_breaks=tuple(
                (least, price + money(-3, 0.5)) for least in sorted(rng.sample(range(5, 160), rng.choice([0, 1, 3])))
            ),
        )

    def product():
        holding = rng.choice([Decimal(0), money(0, 1)])
        demand = [
            Demand(Decimal(rng.choice([0, *rng.sample(range(200), 4)])), money(3, 40), holding_cost=holding)
            for _ in periods
        ]
        usual = {code: offer() for code in suppliers}
        offers = {
            code: tuple(rng.choice([each] * 4 + [offer(), None]) for _ in periods) for code, each in usual.items()
        }
        return Product(
            tuple(demand), offers, rng.choice([0, rng.randint(0, 250)]), rng.choice([Decimal(0), money(0, 2)])
        )

    suppliers = {
        code: Supplier(money(0, 0.6), money(0, 30), rng.choice([Decimal(0), Decimal(0), money(0, 50)]))
        for code in "ABC"[: rng.randint(1, 3)]
    }
    catalogue = {f"P{number}": product() for number in range(products)}
    changes = [
        Change("delay", Decimal(1), supplier="A", from_period=2, to_period=2),
        Change("capacity", Decimal("0.5"), supplier="B"),
        Change("demand", Decimal("1.7"), from_period=2),
        Change("price", Decimal("1.3"), from_period=3),
    ]
    problem = Problem(
        len(periods),
        suppliers,
        catalogue,
        {"s": tuple(rng.sample(changes, rng.randint(0, 3)))},
        emergency_markup=rng.choice([None, Decimal("0.3")]),
        exposure_weight=rng.choice([Decimal(0), Decimal("0.5")]),
        budget={t: products * money(100, 700) for t in periods if limits and rng.random() < 0.8},
        storage={t: products * money(0, 60) for t in periods if limits and rng.random() < 0.6},
    )
    cells = [(p, s, t) for p in catalogue for s in suppliers for t in periods if problem.offer(p, s, t)]
    base = tuple(Commitment(*cell, rng.randint(1, 50)) for cell in cells if rng.random() < 0.2)
    mode = rng.choice(["fresh", "fresh", "replan", *MODES])
    return problem, Options("s", mode, None if mode == "fresh" else base, as_of=rng.choice([1, 1, 2]), gap=0)
