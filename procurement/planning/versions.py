"""Store a checked plan as a numbered version, and read it back."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, fields
from operator import attrgetter
from typing import Any

import msgspec
from django.db import connection, transaction
from django.db.models import Max, Model, Q, QuerySet

import optimizer
from optimizer.checker import check_plan
from optimizer.errors import ProblemList
from optimizer.money import ZERO, amount, exact
from optimizer.plan import Line, Pin, Shortage, Stock
from procurement import __version__
from procurement.accounts.models import Workspace
from procurement.casefile.differences import Inputs
from procurement.periods import Calendar
from procurement.planning.integrity import PRODUCT_FIELDS, in_digest_order, plan_digest, stored_digest
from procurement.planning.models import Plan, PlanLine, PlanProduct, Run
from procurement.planning.protection import Protected
from procurement.runtime.database import copying

RECENT_PLANS = 50
# With a workspace's id, this names the advisory lock of whoever takes its next version number.
LOCK_SPACE = 0x706C616E
# These fields of an `optimizer.Plan` are stored in a column of the same name.
PLAIN_FIELDS = (
    "status",
    "engine",
    "mode",
    "as_of",
    "objective",
    "bound",
    "gap",
    "risk",
    "exposure",
    "supplier_risk",
    "today",
)
LINE_FIELDS = tuple(field.name for field in fields(Line))
# The columns of `PlanLine`, in the order in which `_line_rows` gives them.
STORED_FIELDS = (*LINE_FIELDS, "cut", "product_name", "supplier_name", "amount")


@transaction.atomic
@exact
def store_plan(run: Run, result: optimizer.Plan, protected: Protected | None = None) -> Plan:
    """Store a plan as the workspace's next version.

    Args:
        run: The run that made the plan. It gives the workspace, the snapshot and the author.
        result: The optimizer's plan, which has passed its check.
        protected: The futures that it was made for, if any.
    """
    # Runs that finish together take their numbers in turn. With the workspace's own lock, every edit would wait too.
    connection.cursor().execute("SELECT pg_advisory_xact_lock(%s, %s)", [LOCK_SPACE, run.workspace_id])
    workspace = run.workspace
    case = run.snapshot.case
    product_names = case.names("products", "product")
    supplier_names = case.names("suppliers", "supplier")
    last_version = workspace.plan_set.aggregate(last=Max("version"))["last"] or 0
    plan = Plan(
        product_version=__version__,
        input_digest=Inputs(run.snapshot.tables).digest(run.scenario),
        workspace=workspace,
        run=run,
        version=last_version + 1,
        snapshot=run.snapshot,
        base_id=run.base_id,
        revises_id=run.revises_id,
        pins=[asdict(pin) for pin in result.pins],
        solved_by={name: list(codes) for name, codes in result.solved_by.items()},
        substitutions=msgspec.json.decode(msgspec.json.encode(result.substitutions)),
        protection=protected and msgspec.json.decode(msgspec.json.encode(protected)),
        supplier_names=supplier_names,
        created_by_id=run.created_by_id,
        scenario=result.scenario or "",
        costs=result.costs_json(),
        total_cost=result.total_cost,
        warnings=list(result.warnings),
        currency=case.settings["currency"] or "",
        periods=case.periods,
        **vars(Calendar.of(case.settings)),
        **{name: getattr(result, name) for name in PLAIN_FIELDS},
        **_totals(result.stock, result.orders),
    )
    product_rows = _product_rows(plan, result, product_names)
    lines = _line_rows(result, product_names, supplier_names)
    plan.digest = plan_digest(plan, product_rows, map(in_digest_order(STORED_FIELDS), lines))
    plan.save()
    _copy_products(plan, product_rows)
    _copy(plan, PlanLine, STORED_FIELDS, lines)
    return plan


def _line_rows(
    result: optimizer.Plan, product_names: dict[str, str], supplier_names: dict[str, str]
) -> list[tuple[Any, ...]]:
    own_values = attrgetter(*LINE_FIELDS)

    def row(line: Line, *, cut: bool) -> tuple[Any, ...]:
        line_amount = amount(line.quantity * line.unit_price)
        return (*own_values(line), cut, product_names[line.product], supplier_names[line.supplier], line_amount)

    return [row(line, cut=False) for line in result.orders] + [row(line, cut=True) for line in result.cut]


def _copy_products(plan: Plan, products: Sequence[PlanProduct]) -> None:
    # COPY takes the causes as JSON text, and the other fields as they are.
    plain_fields = [name for name in PRODUCT_FIELDS if name != "causes"] + ["target", "dipped", "expired"]
    plain_values = attrgetter(*plain_fields)
    rows = ((*plain_values(product), json.dumps(product.causes)) for product in products)
    _copy(plan, PlanProduct, [*plain_fields, "causes"], rows)


def _copy(plan: Plan, model: type[Model], names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """COPY is several times as fast as `bulk_create`, and adding workers does not speed this step up."""
    statement = f"COPY {model._meta.db_table} (plan_id, {', '.join(names)}) FROM STDIN"
    with copying(statement) as copy:
        for row in rows:
            copy.write_row((plan.pk, *row))


def _product_rows(plan: Plan, result: optimizer.Plan, names: dict[str, str]) -> list[PlanProduct]:
    causes = defaultdict(list)
    for shortage in result.shortages:
        causes[shortage.product].append([shortage.period, list(shortage.causes.items())])
    stock = defaultdict(list)
    for level in result.stock:
        stock[level.product].append(level)
    orders = defaultdict(list)
    for line in result.orders:
        orders[line.product].append(line)
    past = [0] * (plan.first_period - 1)
    rows = []
    for code, levels in stock.items():
        targets = [level.target for level in levels]
        dips = [level.dipped for level in levels]
        expired = [level.expired for level in levels]
        row = PlanProduct(
            plan=plan,
            code=code,
            name=names[code],
            causes=causes[code],
            required=past + [level.required for level in levels],
            closing=past + [level.closing for level in levels],
            short=past + [level.short for level in levels],
            target=past + targets if any(targets) else [],
            dipped=past + dips if any(dips) else [],
            expired=past + expired if any(expired) else [],
            **_totals(levels, orders[code]),
        )
        rows.append(row)
    return rows


def _totals(stock: Sequence[Stock], orders: Sequence[Line]) -> dict[str, Any]:
    return {
        "units_required": sum(level.required for level in stock),
        "units_short": sum(level.short for level in stock),
        "first_shortage": min((level.period for level in stock if level.short), default=None),
        "spend": amount(sum((line.quantity * line.unit_price for line in orders), ZERO)),
    }


def orders_of(plan: Plan) -> QuerySet[PlanLine]:
    return plan.lines.filter(cut=False)


def read_lines(plan: Plan, *, cut: bool = False, codes: Collection[str] | None = None) -> tuple[Line, ...]:
    """The plan's order lines, or with `cut` what its scenario took from the base plan's lines."""
    lines = plan.lines_in_order if codes is None else plan.lines_in_order.filter(product__in=codes)
    return tuple(Line(*row) for row in lines.filter(cut=cut).values_list(*LINE_FIELDS))


def shortages_of(product: PlanProduct) -> list[Shortage]:
    shortages = []
    for period, causes in product.causes:
        first_cause, _suppliers = causes[0]
        shortages.append(Shortage(product.code, period, product.short[period - 1], first_cause, dict(causes)))
    return shortages


def levels_of(product: PlanProduct, first_period: int) -> list[Stock]:
    """The product's stock in the periods that its plan plans."""
    zeros = [0] * len(product.required)
    later = (each or zeros for each in (product.target, product.dipped, product.expired))
    arrays = (product.required, product.closing, product.short, *later)
    by_period = enumerate(zip(*arrays, strict=True), 1)
    return [Stock(product.code, period, *level) for period, level in by_period if period >= first_period]


def read_plan(plan: Plan, codes: Collection[str] | None = None) -> optimizer.Plan:
    """A stored plan, as the optimizer gave it. With `codes`, it has the lines and the stock of those products alone."""
    products = list(plan.products_in_order if codes is None else plan.products_in_order.filter(code__in=codes))
    return optimizer.Plan(
        shortages=tuple(shortage for product in products for shortage in shortages_of(product)),
        pins=tuple(Pin(**pin) for pin in plan.pins),
        solved_by={name: tuple(codes) for name, codes in sorted(plan.solved_by.items())},
        scenario=plan.scenario or None,
        costs=plan.cost_by_name,
        orders=read_lines(plan, codes=codes),
        cut=read_lines(plan, cut=True, codes=codes),
        stock=tuple(level for product in products for level in levels_of(product, plan.first_period)),
        substitutions=tuple(each for each in plan.stored_substitutions if codes is None or each.product in codes),
        warnings=tuple(plan.warnings),
        **{name: getattr(plan, name) for name in PLAIN_FIELDS},
    )


def faults_of(plan: Plan) -> list[str]:
    """Check a stored plan again: against its digest, and against every rule of the model on its own snapshot."""
    faults = []
    if stored_digest(plan) != plan.digest:
        faults.append("digest: the plan was altered after it was made")
    try:
        check_plan(plan.run.problem, plan.run.options, read_plan(plan))
    except ProblemList as error:
        faults += error.problems
    return faults


def plan_choices(workspace: Workspace) -> QuerySet[Plan]:
    """All plans, the latest first, with just the fields that a drop-down shows."""
    return workspace.plan_set.only("version", "scenario", "mode", "workspace").order_by("-version")


def recent_choices(workspace: Workspace, shown: Plan | None) -> QuerySet[Plan]:
    """The latest, the approved one and the one that is shown, for a drop-down that does not grow with the years."""
    plans = plan_choices(workspace)
    latest = plans.values("pk")[:RECENT_PLANS]
    return plans.filter(Q(pk__in=latest) | Q(state=Plan.State.APPROVED) | Q(pk=shown.pk if shown else None))


def base_choices(workspace: Workspace) -> QuerySet[Plan]:
    """The plans that a run can build on: those made since the horizon last moved."""
    plans = plan_choices(workspace)
    last_roll = workspace.roll_set.order_by("pk").last()
    if last_roll is None:
        return plans
    return plans.filter(start_date=last_roll.to_date)


def current_plan(workspace: Workspace) -> Plan | None:
    """The plan that pages show by default: the approved one, or else the latest fresh one that has no scenario."""
    approved = workspace.plan_set.filter(state=Plan.State.APPROVED).first()
    if approved is not None:
        return approved
    undisrupted = workspace.plan_set.filter(scenario="", mode="fresh")
    return undisrupted.exclude(state=Plan.State.REJECTED).order_by("version").last()
