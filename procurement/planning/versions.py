"""Store a checked plan as a numbered version, and read it back."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, fields
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Max, QuerySet

import optimizer
from optimizer.money import ZERO, exact
from optimizer.plan import Line, Stock
from procurement.accounts.models import Workspace
from procurement.planning.models import Plan, PlanLine, PlanProduct, Run

BATCH_SIZE = 2000
# Stored in a column of the same name.
PLAIN_FIELDS = ("status", "engine", "mode", "as_of", "objective", "bound", "gap", "risk", "exposure", "supplier_risk")
LINE_FIELDS = tuple(field.name for field in fields(Line))


@transaction.atomic
@exact
def store_plan(run: Run, result: optimizer.Plan) -> Plan:
    # The lock makes runs that finish together take their numbers in turn.
    workspace = Workspace.objects.select_for_update(no_key=True).get(pk=run.workspace_id)
    case = run.snapshot.case
    plan = Plan.objects.create(
        workspace=workspace,
        run=run,
        version=(workspace.plan_set.aggregate(last=Max("version"))["last"] or 0) + 1,
        snapshot=run.snapshot,
        base_id=run.base_id,
        created_by_id=run.created_by_id,
        scenario=result.scenario or "",
        costs=result.to_json()["costs"],
        total_cost=result.total_cost,
        warnings=list(result.warnings),
        currency=case.settings["currency"] or "",
        periods=case.periods,
        period_length=case.settings["period_length"],
        start_date=case.settings["start_date"],
        **{name: getattr(result, name) for name in PLAIN_FIELDS},
        **_totals(result.stock, result.orders),
    )
    products, suppliers = case.names("products", "product"), case.names("suppliers", "supplier")
    PlanProduct.objects.bulk_create(_product_rows(plan, result, products), BATCH_SIZE)
    lines = (
        PlanLine(
            plan=plan,
            cut=cut,
            product_name=products[line.product],
            supplier_name=suppliers[line.supplier],
            amount=line.quantity * line.unit_price,
            **asdict(line),
        )
        for cut, each in ((False, result.orders), (True, result.cut))
        for line in each
    )
    PlanLine.objects.bulk_create(lines, BATCH_SIZE)
    return plan


def _product_rows(plan: Plan, result: optimizer.Plan, names: dict[str, str]) -> list[PlanProduct]:
    stock, orders = defaultdict(list), defaultdict(list)
    for level in result.stock:
        stock[level.product].append(level)
    for line in result.orders:
        orders[line.product].append(line)
    return [
        PlanProduct(
            plan=plan,
            code=code,
            name=names[code],
            **{name: [getattr(level, name) for level in levels] for name in ("required", "closing", "short")},
            **_totals(levels, orders[code]),
        )
        for code, levels in stock.items()
    ]


def _totals(stock: Sequence[Stock], orders: Sequence[Line]) -> dict[str, Any]:
    return {
        "units_required": sum(level.required for level in stock),
        "units_short": sum(level.short for level in stock),
        "first_shortage": min((level.period for level in stock if level.short), default=None),
        "spend": sum((line.quantity * line.unit_price for line in orders), ZERO),
    }


def read_lines(plan: Plan, *, cut: bool = False) -> tuple[Line, ...]:
    return tuple(Line(*row) for row in plan.lines.filter(cut=cut).order_by("pk").values_list(*LINE_FIELDS))


def read_plan(plan: Plan) -> optimizer.Plan:
    return optimizer.Plan(
        scenario=plan.scenario or None,
        costs={name: Decimal(amount) for name, amount in plan.costs.items()},
        orders=read_lines(plan),
        cut=read_lines(plan, cut=True),
        stock=tuple(
            Stock(product.code, period, *level)
            for product in plan.products.order_by("pk")
            for period, level in enumerate(zip(product.required, product.closing, product.short, strict=True), 1)
        ),
        warnings=tuple(plan.warnings),
        **{name: getattr(plan, name) for name in PLAIN_FIELDS},
    )


def plan_choices(workspace: Workspace) -> QuerySet[Plan]:
    return workspace.plan_set.only("version", "scenario", "mode", "workspace").order_by("-version")


def current_plan(workspace: Workspace) -> Plan | None:
    """The plan that pages show unless told otherwise: the latest that assumes no disruption."""
    return workspace.plan_set.filter(scenario="").order_by("version").last()
