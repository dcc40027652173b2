"""A plan's digest, which covers all that is stored of it."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from procurement.casefile.case import cell_text, digest_of
from procurement.planning.models import Plan, PlanLine, PlanProduct

# Approvals vouch for digests made from these lists. A field that is added later needs a list of its own.
TOTALS = "units_required units_short first_shortage spend"
PLAN_FIELDS = f"""workspace_id version created_by_id base_id revises_id input_digest product_version scenario mode
    as_of engine status objective bound gap costs total_cost risk exposure supplier_risk warnings currency periods
    period_length start_date pins supplier_names {TOTALS}"""
RUN_FIELDS = "created_by_id scenario mode as_of engine gap time_limit base_orders"
PRODUCT_FIELDS = f"code name required closing short causes {TOTALS}"
LINE_FIELDS = """cut product product_name supplier supplier_name period place_in kind quantity unit_price amount
    committed pinned delay"""


def plan_digest(plan: Plan, products: Iterable[PlanProduct], lines: Iterable[PlanLine]) -> str:
    product_fields, line_fields = PRODUCT_FIELDS.split(), LINE_FIELDS.split()
    return digest_of(
        [
            _values(plan, PLAN_FIELDS.split()),
            _values(plan.run, RUN_FIELDS.split()),
            plan.snapshot.tables,
            [_values(product, product_fields) for product in products],
            [_values(line, line_fields) for line in lines],
        ]
    )


def stored_digest(plan: Plan) -> str:
    """Worked out from the rows as they are now. It equals `plan.digest` unless they were tampered with."""
    return plan_digest(plan, plan.products.order_by("pk").iterator(), plan.lines.order_by("pk").iterator())


def _values(row: object, fields: Sequence[str]) -> list[Any]:
    """One form for a number, whether it is about to be stored or has been read back."""
    values = (getattr(row, name) for name in fields)
    return [
        cell_text(Decimal(repr(value)) if isinstance(value, float) else value)
        if isinstance(value, int | float | Decimal | date)
        else value
        for value in values
    ]
