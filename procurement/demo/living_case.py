"""The living demo's tables and its past usage, dated from a given day. Every name and number is invented."""

import csv
import math
import random
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from stdnum import ean

from procurement.casefile.case import Case, Record, cell_text, sheets_of
from procurement.casefile.recommended import STARTER_CRITERIA, new_case
from procurement.casefile.validation import validate
from procurement.periods import Calendar

FOLDER = Path(__file__).with_name("general-hospital")
PERIODS = 9
MONTHS_OF_USAGE = 24
# It offers everything, quickly and at a price.
WHOLESALER = "HAR"
IN_TROUBLE = "NOR"
# Against an item's listed price.
MARKUPS = {"cheapest": Decimal(1), "other": Decimal("1.08"), "wholesaler": Decimal("1.25")}
EMERGENCY_MARKUP = Decimal("1.3")
SHELF_LIVES = {"LAB-503": 180, "LAB-505": 120}
# Each is a product, the product that will do for it, and the cost of that.
EQUIVALENTS = (("INF-206", "INF-205", "0.6"),)


def rows_of(name: str) -> list[dict[str, str]]:
    with (FOLDER / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def monthly_use(item: Record, month: int) -> float:
    """It is highest in January."""
    return float(item["monthly_use"]) * (1 + float(item["winter_rise"]) * math.cos((month - 1) * math.pi / 6))


def invented_number(number: int) -> str:
    """From the range that GS1 keeps for examples."""
    digits = f"952000000{number:03}"
    return f"{digits}{ean.calc_check_digit(digits)}"


def invented_peppol_id(number: int) -> str:
    return f"0088:{invented_number(number)}"


def past_usage(calendar: Calendar) -> dict[str, dict[int, float]]:
    rng = random.Random(1)
    periods = range(1 - MONTHS_OF_USAGE, 1)
    return {
        item["product"]: {
            period: round(monthly_use(item, calendar.start(period).month) * rng.gauss(1, 0.07)) for period in periods
        }
        for item in rows_of("items")
    }


def living_case(today: date) -> Case:
    """It has no demand, which comes from a forecast of the usage."""
    blank = new_case(today)
    text = Case({**blank.settings, "currency": "EUR"}, blank.tables, blank.risk_types).to_text()

    def add(table: str, **cells: object) -> None:
        text[table].append([cell_text(cells.get(name)) for name in text[table][0]])

    suppliers = {row["supplier"]: row for row in rows_of("suppliers")}
    for number, (code, row) in enumerate(suppliers.items(), 1):
        contact = {"email": f"orders@{code.lower()}.invalid", "country": "IE", "peppol_id": invented_peppol_id(number)}
        add("suppliers", **row, **contact)
        for criterion, value in zip(STARTER_CRITERIA, row["ratings"].split(), strict=True):
            add("ratings", supplier=code, criterion=criterion, value=value)
    for number, item in enumerate(rows_of("items"), 100):
        shelf_life = SHELF_LIVES.get(item["product"])
        add("products", **item, min_cover_days=7, shelf_life_days=shelf_life, gtin=invented_number(number))
        for role, code in {"cheapest": item["cheapest"], "other": item["other"], "wholesaler": WHOLESALER}.items():
            if code:
                price = round(Decimal(item["price"]) * MARKUPS[role], 3)
                takes_emergencies = bool(suppliers[code]["emergency_lead_time_days"])
                add(
                    "offers",
                    **suppliers[code],
                    product=item["product"],
                    pack_size=item["pack_size"],
                    unit_price=price,
                    emergency_price=round(price * EMERGENCY_MARKUP, 3) if takes_emergencies else None,
                    order_cost=8,
                )
    for product, substitute, cost in EQUIVALENTS:
        add("substitutes", product=product, substitute=substitute, cost=cost)
    dates = {"from_period": today - timedelta(320), "to_period": today + timedelta(45)}
    add("contracts", contract="Medicines framework", supplier="BRI", **dates, spent=70_000, ceiling=200_000)
    add("scenarios", scenario="A hard winter", change="demand", value="1.4", from_period=2, to_period=4)
    add(
        "scenarios",
        scenario="Brightwell Pharma fails",
        change="capacity",
        value=0,
        supplier="BRI",
        from_period=3,
        to_period=4,
    )
    text["settings"] = [row if row[0] != "periods" else ["periods", str(PERIODS)] for row in text["settings"]]
    return validate(sheets_of(text))
