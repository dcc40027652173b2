"""Which model and field holds each column of a case."""

from typing import Any

from procurement.accounts.models import Owned
from procurement.casefile.columns import Column
from procurement.casefile.tables import RISK_TYPE_NAME, SCENARIOS, TABLES, Table
from procurement.catalog import models

MODELS: dict[str, Any] = {
    "settings": models.Settings,
    "suppliers": models.Supplier,
    "products": models.Product,
    "demand": models.Demand,
    "offers": models.Offer,
    "criteria": models.Criterion,
    "ratings": models.Rating,
    "scenarios": models.ScenarioChange,
    "price_breaks": models.PriceBreak,
    "limits": models.Limit,
    "open_orders": models.OpenOrder,
    "pins": models.Pin,
}
# Columns that hold a code, and the model that the code belongs to.
CODED: dict[str, Any] = {
    "supplier": models.Supplier,
    "product": models.Product,
    "criterion": models.Criterion,
    "scenario": models.Scenario,
}


def field_name(table: Table, column: str) -> str:
    return "code" if CODED.get(column) is MODELS[table.name] else column


def is_reference(table: Table, column: str) -> bool:
    return field_name(table, column) in CODED


def path_of(table: Table, column: str) -> str:
    """The column's value, as a query names it."""
    return f"{column}__code" if is_reference(table, column) else field_name(table, column)


def columns_by_field(model: type[Owned]) -> dict[str, Column]:
    """The declared column behind each of the model's plain fields."""
    if model is models.RiskType:
        return {"code": RISK_TYPE_NAME}
    if model is models.Scenario:
        return {"code": SCENARIOS.by_name["scenario"]}
    return {
        field_name(table, column.name): column
        for table in TABLES.values()
        if MODELS[table.name] is model
        for column in table.columns
        if not is_reference(table, column.name)
    }
