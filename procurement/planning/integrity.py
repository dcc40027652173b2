"""A plan's digest, which covers all that is stored of it."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter, itemgetter
from typing import Any

from optimizer.money import decimal_text
from procurement.casefile.case import digest_of
from procurement.planning.models import Plan, PlanProduct

# Approvals vouch for digests made from these lists. A field that is added later needs a list of its own.
TOTALS = ("units_required", "units_short", "first_shortage", "spend")
PLAN_FIELDS = (
    "workspace_id",
    "version",
    "created_by_id",
    "base_id",
    "revises_id",
    "input_digest",
    "product_version",
    "scenario",
    "mode",
    "as_of",
    "engine",
    "status",
    "objective",
    "bound",
    "gap",
    "costs",
    "total_cost",
    "risk",
    "exposure",
    "supplier_risk",
    "warnings",
    "currency",
    "periods",
    "period_length",
    "start_date",
    "pins",
    "supplier_names",
    *TOTALS,
)
RUN_FIELDS = ("created_by_id", "scenario", "mode", "as_of", "engine", "gap", "time_limit", "base_orders")
PRODUCT_FIELDS = ("code", "name", "required", "closing", "short", "causes", *TOTALS)
LINE_FIELDS = (
    "cut",
    "product",
    "product_name",
    "supplier",
    "supplier_name",
    "period",
    "place_in",
    "kind",
    "quantity",
    "unit_price",
    "amount",
    "committed",
    "pinned",
    "delay",
)
LATER_LINE_FIELDS = ("order_by_date", "supplier_sku")
LINE_DATES = ("due_date", "arrives_on")
ALL_LINE_FIELDS = (*LINE_FIELDS, *LATER_LINE_FIELDS, *LINE_DATES)
AS_TEXT: dict[type, Callable[[Any], str]] = {
    bool: str,
    int: str,
    date: str,
    Decimal: decimal_text,
    float: lambda value: decimal_text(Decimal(repr(value))),
}


def plan_digest(plan: Plan, products: Iterable[PlanProduct], lines: Iterable[Sequence[Any]]) -> str:
    """Each line is its values, in the order of `ALL_LINE_FIELDS`."""
    product_values = attrgetter(*PRODUCT_FIELDS)
    content = [
        _in_one_form(attrgetter(*PLAN_FIELDS)(plan)),
        _in_one_form(attrgetter(*RUN_FIELDS)(plan.run)),
        plan.snapshot.tables,
        [_in_one_form(product_values(product)) + _later_arrays(product) for product in products],
        [_in_one_form(_without_empty_later_fields(line)) for line in lines],
    ]
    # Fields that were added later are left out where empty, as they are in the plans that were signed without them.
    if plan.solved_by:
        content.append(plan.solved_by)
    if plan.run.exposure_weight is not None:
        content.extend(_in_one_form([plan.run.exposure_weight]))
    if plan.start_day is not None:
        content.append({"start_day": plan.start_day})
    if plan.today or plan.snapshot.stored_moment:
        content.append({"today": str(plan.today), "moment": plan.snapshot.stored_moment})
    if plan.substitutions:
        content.append({"substitutions": plan.substitutions})
    if plan.protection:
        content.append({"protection": plan.protection})
    return digest_of(content)


def in_digest_order(fields: Sequence[str]) -> Callable[[Sequence[Any]], Sequence[Any]]:
    """Reorders the values of a line that has these fields."""
    return itemgetter(*map(fields.index, ALL_LINE_FIELDS))


def stored_digest(plan: Plan) -> str:
    """Worked out from the rows as they are now. It equals `plan.digest` unless they were tampered with."""
    lines = plan.lines_in_order.values_list(*ALL_LINE_FIELDS)
    return plan_digest(plan, plan.products_in_order.iterator(), lines.iterator())


def _later_arrays(product: PlanProduct) -> list[list[int]]:
    if product.expired:
        return [product.target, product.dipped, product.expired]
    return [product.target, product.dipped] if product.target or product.dipped else []


def _without_empty_later_fields(line: Sequence[Any]) -> Sequence[Any]:
    if any(line[-len(LINE_DATES) :]):
        return line
    line = line[: -len(LINE_DATES)]
    return line if any(line[len(LINE_FIELDS) :]) else line[: len(LINE_FIELDS)]


def _in_one_form(values: Iterable[Any]) -> list[Any]:
    """One form for a number, whether it is about to be stored or has been read back."""
    return [AS_TEXT[type(value)](value) if type(value) in AS_TEXT else value for value in values]
