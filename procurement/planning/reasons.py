"""The reasons for a stored plan's lines. They are worked out when they are asked for, from the plan's own snapshot."""

import json
from collections.abc import Collection, Iterable
from dataclasses import replace
from decimal import Decimal

from django.db import connection, transaction

from optimizer import Options, Problem
from optimizer.analyses.other_supplier import Switch, with_other_supplier
from optimizer.errors import BadInput
from optimizer.plan import Line
from optimizer.problem import linked_by
from optimizer.results.reasons import reasons_for
from procurement.accounts.models import User
from procurement.casefile.case import digest_of
from procurement.catalog.models import Pin
from procurement.planning.cache import cached_for_plan
from procurement.planning.models import Plan, PlanLine, Run, Snapshot
from procurement.planning.pins import set_pin
from procurement.planning.versions import LINE_FIELDS, read_plan
from procurement.reports.reasons import ReasonText

# A snapshot's tables without the rows of other products. The ratings are left out, since a plan keeps the risks.
TABLES_OF_SOME_PRODUCTS = """
SELECT jsonb_object_agg(name, (
    SELECT jsonb_agg(cells ORDER BY place) FROM jsonb_array_elements(rows) WITH ORDINALITY AS each_row(cells, place)
    WHERE place = 1 OR product_at IS NULL OR cells ->> product_at IN (SELECT unnest(%(codes)s::text[]) UNION SELECT '')
))::text
FROM planning_snapshot, jsonb_each(tables - 'ratings') AS each_table(name, rows),
    LATERAL (SELECT array_position(ARRAY(SELECT jsonb_array_elements_text(rows -> 0)), 'product') - 1 OFFSET 0)
        AS header(product_at)
WHERE id = %(id)s"""


def reasons_of(plan: Plan, lines: Iterable[PlanLine]) -> dict[int, str]:
    """By the id of the line, a sentence for each of these lines, and for the other lines of their products."""
    codes = sorted({line.product for line in lines if not line.cut})

    def work_out() -> dict[int, str]:
        stored = list(plan.lines_in_order.filter(cut=False, product__in=codes))
        problem, options = _request_for(plan, codes)
        text = ReasonText(problem, plan.calendar, plan.supplier_names, plan.currency)
        reasons = reasons_for(problem, options, [_as_planned(line) for line in stored], plan.stored_substitutions)
        return {
            line.pk: _guarding(plan, line) + text.sentence(each) for line, each in zip(stored, reasons, strict=True)
        }

    return cached_for_plan(plan, f"reasons:{digest_of(codes)}", work_out) if codes else {}


def _guarding(plan: Plan, line: PlanLine) -> str:
    future = plan.protected and plan.protected.guards_against(line.product, line.supplier, line.period, line.kind)
    return f"It guards against “{future}”. " if future and not line.committed else ""


def lowest_prices(plan: Plan, codes: Collection[str]) -> dict[str, Decimal]:
    """By product code, as the plan knew them. A product that nobody offered is left out."""

    def work_out() -> dict[str, Decimal]:
        products = _request_for(plan, codes)[0].products
        prices = {
            code: [offer.unit_price for offers in products[code].offers.values() for offer in offers if offer]
            for code in codes
        }
        return {code: min(own) for code, own in prices.items() if own}

    return cached_for_plan(plan, f"prices:{digest_of(sorted(codes))}", work_out) if codes else {}


def other_suppliers(line: PlanLine) -> dict[str, str]:
    """The names, by code, of the other suppliers who offered the line's product for its period."""
    plan = line.plan
    problem, _ = _request_for(plan, [line.product])
    codes = [code for code in problem.products[line.product].offers if problem.offer(line.product, code, line.period)]
    return {code: plan.supplier_names[code] for code in codes if code != line.supplier}


def try_supplier(line: PlanLine, supplier: str) -> Switch:
    """Plan the line's product again, with this line from another supplier. Nothing is stored.

    Raises:
        BadInput: The line is placed already, or that supplier cannot take it.
    """
    plan = line.plan
    if line.cut or line.committed:
        raise BadInput(["This line was placed before the plan was made, so the plan cannot move it."])
    problem, options = _request_for(plan, [line.product])
    codes: list[str] | None = [line.product]
    if problem.may_tie_products:
        problem = plan.run.problem
        options = plan.run.options
        codes = None
    try:
        return with_other_supplier(problem, options, read_plan(plan, codes), _as_planned(line), supplier)
    except BadInput as error:
        name = plan.supplier_names.get(supplier, supplier)
        raise BadInput([f"{name} cannot take this line: {error.problems[0]}."]) from None


@transaction.atomic
def switch_supplier(line: PlanLine, supplier: str, reason: str, *, by: User) -> Run:
    """Pin what `try_supplier` tried, and solve the plan again. `by` is a buyer."""
    workspace = line.plan.workspace
    pins = []
    for each in try_supplier(line, supplier).pins:
        product = workspace.product_set.filter(code=each.product).first()
        seller = workspace.supplier_set.filter(code=each.supplier).first()
        if product is None or seller is None:
            raise BadInput(["The product or the supplier has been removed, or given another code."])
        cell = {"product": product, "supplier": seller, "period": each.period, "kind": each.kind}
        pins.append(Pin(**cell, quantity=each.quantity, reason=reason))
    return set_pin(line.plan, *pins, by=by)


def _as_planned(line: PlanLine) -> Line:
    return Line(*(getattr(line, name) for name in LINE_FIELDS))


def _with_equivalents(plan: Plan, codes: Collection[str]) -> set[str]:
    pairs = [(row["product"], row["substitute"]) for row in Snapshot.read_rows(plan.snapshot_id, "substitutes")]
    linked = linked_by(pairs)
    return {each for code in codes for each in linked.get(code, [code])}


def _request_for(plan: Plan, codes: Collection[str]) -> tuple[Problem, Options]:
    """The plan's problem and options, with these products and their equivalents alone, since all would take seconds."""
    codes = _with_equivalents(plan, codes)
    with connection.cursor() as cursor:
        cursor.execute(TABLES_OF_SOME_PRODUCTS, {"id": plan.snapshot_id, "codes": list(codes)})
        tables = json.loads(cursor.fetchone()[0])
    tables["settings"] = [*(row for row in tables["settings"] if row[0] != "periods"), ["periods", str(plan.periods)]]
    header, *demand = tables["demand"]
    if not demand:
        no_use = {"product": min(codes), "period": "1", "mean": "0"}
        tables["demand"].append([no_use.get(name, "") for name in header])
    moment = Snapshot.objects.values_list("stored_moment", flat=True).get(pk=plan.snapshot_id)
    problem = Snapshot(tables=tables, stored_moment=moment).problem
    run = plan.run
    problem = replace(
        problem,
        suppliers={
            code: replace(each, risk=Decimal(repr(plan.supplier_risk[code])))
            for code, each in problem.suppliers.items()
        },
        scenarios={plan.scenario: (), **problem.scenarios},
        exposure_weight=problem.exposure_weight if run.exposure_weight is None else run.exposure_weight,
    )
    base = run.options.base and tuple(each for each in run.options.base if each.product in codes)
    return problem, replace(run.options, base=base, as_of=plan.as_of)
