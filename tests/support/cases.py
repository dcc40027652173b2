"""Cases for tests, as files and as problems."""

import textwrap
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from optimizer.problem import Change, Demand, Offer, Problem, Product, Supplier
from procurement import demo

CASES = Path(__file__).parents[1] / "cases"

# By hand: risks are 0.2 and 0.6, so a line costs 20 + 20 from A and 20 + 60 from B. MASK takes one line of 150 from B
# (1200 + 80 + 50 holding), and GOWN one of 10 from A (300 + 40). The objective is 1670, of which 80 is risk.
SMALL = {
    "settings": "key,value\ncurrency,EUR\nemergency_markup,0.5",
    "suppliers": "supplier,name,risk_cost\nA,Alpha Medical,100\nB,Beta Supplies,100",
    "products": "product,name,shortage_penalty,holding_cost\nMASK,Face mask,100,1\nGOWN,Gown,200,2",
    "demand": "product,period,mean\nMASK,1,100\nMASK,2,50\nGOWN,2,10",
    "offers": "product,supplier,unit_price,order_cost,capacity\nMASK,A,10,20,50\nMASK,B,8,20,\nGOWN,A,30,20,100",
    "criteria": "criterion,kind,disruption,delays\nQuality,rating,1,1",
    "ratings": "supplier,criterion,value\nA,Quality,4\nB,Quality,2",
    "scenarios": "scenario,change,value,supplier\nB fails,capacity,0,B",
}


def write_case(folder, **tables):
    """The small case, with the given tables in place of its own. None leaves a table out."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (SMALL | tables).items():
        if text is not None:
            data = text if isinstance(text, bytes) else (textwrap.dedent(text).strip() + "\n").encode()
            (folder / f"{name}.csv").write_bytes(data)
    return folder


def case_folder(name):
    return demo.CASE if name == "ppe-hospital" else CASES / name


def offer(price, **terms):
    whole = (
        "capacity",
        "backup_capacity",
        "lead_time",
        "emergency_lead_time",
        "min_order",
        "pack_size",
        "price_breaks",
    )
    return Offer(Decimal(price), **{name: value if name in whole else Decimal(value) for name, value in terms.items()})


def one_product(demand, offers, *, penalty=100, holding=0, risks=None, opening_stock=0, changes=(), **settings):
    """A problem with the product P. `offers` maps a supplier to its offer, and `changes` is the scenario "s"."""
    penalties = penalty if isinstance(penalty, list) else [penalty] * len(demand)
    periods = tuple(
        Demand(Decimal(mean), Decimal(cost), holding_cost=Decimal(holding))
        for mean, cost in zip(demand, penalties, strict=True)
    )
    return Problem(
        periods=len(demand),
        suppliers={code: Supplier(Decimal((risks or {}).get(code, 0))) for code in offers},
        products={"P": Product(periods, {code: (each,) * len(demand) for code, each in offers.items()}, opening_stock)},
        scenarios={"s": tuple(changes)},
        **{name: Decimal(value) for name, value in settings.items()},
    )


def change(kind, value, **where):
    return Change(kind, Decimal(value), **where)


def lines(found):
    return [(line.supplier, line.period, line.kind, line.quantity) for line in found]


def shortages(plan):
    return [level.short for level in plan.stock]


def with_product(problem, code="P", **changes):
    """The problem with its product P changed, or with a changed copy of P under another code."""
    return replace(problem, products={**problem.products, code: replace(problem.products["P"], **changes)})


def with_supplier(problem, code, **changes):
    return replace(problem, suppliers={**problem.suppliers, code: replace(problem.suppliers[code], **changes)})


def hard_tables(products=2):
    """Near-equal suppliers over many periods, which CBC cannot prove in a minute."""
    codes, suppliers = [f"P{n}" for n in range(products)], range(12)
    offers = [f"{p},S{s},{10 + s % 5 / 20},{900 + 37 * s % 101},{380 + 53 * s % 97}" for p in codes for s in suppliers]
    return {
        "suppliers": "\n".join(["supplier,risk", *(f"S{s},0" for s in suppliers)]),
        "products": "\n".join(["product,shortage_penalty,holding_cost", *(f"{p},90,0.2" for p in codes)]),
        "demand": "\n".join(
            ["product,period,mean", *(f"{p},{t},{1500 + 311 * t % 700}" for p in codes for t in range(1, 37))]
        ),
        "offers": "\n".join(["product,supplier,unit_price,order_cost,capacity", *offers]),
        "criteria": None,
        "ratings": None,
        "scenarios": None,
    }
