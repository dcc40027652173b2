from collections.abc import Sequence
from typing import Any

from optimizer.analyses.outages import Outage, Outages
from optimizer.money import ZERO
from optimizer.text import counted, some_of
from procurement.reports.documents.tables import Kind, Table
from procurement.reports.findings.report import WEIGHED, WITH, WITHOUT, Names, Report, bar_chart


def outages_report(result: Outages, names: Names) -> Report:
    """Rank suppliers and regions by the harm that their failure would do.

    Args:
        result: The outages analysis.
        names: The names, currency and calendar of the case.
    """

    def who(outage: Outage) -> str:
        return f"Region {outage.region}" if outage.supplier is None else names.suppliers[outage.supplier]

    def when(period: int | None) -> str:
        return names.calendar.label(period) if period else "Never"

    def ranking(title: str, outages: Sequence[Outage]) -> Table:
        columns: dict[str, Kind] = {"Who fails": "name", "Rank by harm": "units", "Rank by shortage": "units"}
        columns |= {"Extra units short": "units", "Products that run out": "units", "Extra spend": "money"}
        columns |= {"Extra units below target": "units", "Extra units short, no new orders": "units"}
        rows = [
            (
                who(each),
                each.cost_rank,
                each.shortage_rank,
                each.extra_short["reallocate"],
                len([product for product in each.runs_out if product.reallocate is not None]),
                each.extra_spend.get("reallocate"),
                each.extra_below_target.get("reallocate") or None,
                each.extra_short["rigid"],
            )
            for each in outages
        ]
        table = Table(title, columns, rows)
        return table.without(table.empty_columns) if rows else table

    runs_out = []
    for outage in (*result.outages, *result.regions):
        # Products that run out even with emergency orders come first, and the earliest of them at the top.
        by_urgency = sorted(outage.runs_out, key=lambda each: (not each.reallocate, each.reallocate, each.rigid or 0))
        for product in by_urgency:
            name = names.products[product.product]
            single_source = "Yes" if product.product in result.single_source else ""
            runs_out.append((who(outage), name, when(product.reallocate), when(product.rigid), single_source))
    sources = [
        (names.products[product], names.suppliers[supplier]) for product, supplier in result.single_source.items()
    ]
    weighed = [
        (who(each), each.extra_cost["reallocate"], each.extra_cost["rigid"])
        for each in (*result.outages, *result.regions)
    ]
    return Report(
        finding=_finding(result, names),
        notes=[
            f"Each fails from {names.calendar.label(result.from_period)} to the end, and that becomes known then. "
            "Extra is over the same plan with no outage. Figures are with emergency orders unless they say otherwise.",
            "What a failed supplier does not deliver is not paid for, so the spend can fall. The rank by harm weighs "
            "the spend together with the penalties, which say how much each missing unit matters.",
            *_hindsight([*result.outages, *result.regions]),
        ],
        warnings=result.warnings,
        tables=[
            ranking("Suppliers", result.outages),
            ranking("Regions", result.regions),
            Table("Products with a single source", {"Product": "name", "Supplier": "name"}, sources),
            Table(
                "When products first run out",
                {"Who fails": "name", "Product": "name", WITH: "period", WITHOUT: "period", "Single source": "period"},
                runs_out,
            ),
            Table(WEIGHED, {"Who fails": "name", "Extra cost": "money", "Extra cost, no new orders": "money"}, weighed),
        ],
        chart=_chart(result.outages, list(map(who, result.outages)), names),
    )


def _chart(outages: Sequence[Outage], labels: Sequence[str], names: Names) -> dict[str, Any]:
    """The shortage, or the spend where nothing runs short."""
    short = {
        WITHOUT: [outage.extra_short["rigid"] for outage in outages],
        WITH: [outage.extra_short["reallocate"] for outage in outages],
    }
    spend = {WITH: [outage.extra_spend.get("reallocate", 0) for outage in outages]}
    return bar_chart("Extra units short if it fails", labels, short) or bar_chart(
        names.in_currency("Extra spend if it fails"), labels, spend
    )


def _hindsight(outages: Sequence[Outage]) -> list[str]:
    if not any(each.hindsight for each in outages):
        return []
    return ["Some figures rest on hindsight: stock is held back before the outage, for a dearer shortage during it."]


def _harm(outage: Outage, mode: str, names: Names) -> str:
    """What an outage would do, in units and in money that is paid."""
    harms = []
    if (spend := outage.extra_spend.get(mode, ZERO)) > 0:
        harms.append(f"cost {names.money(spend)} more")
    if (short := outage.extra_short[mode]) > 0:
        harms.append(f"leave {counted(short, 'more unit')} short")
    elif outage.extra_below_target.get(mode, 0) > 0:
        harms.append("leave stock below its target")
    return " and ".join(harms) or "make the plan worse, though no more units would be short"


def _finding(result: Outages, names: Names) -> str:
    mode = "reallocate" if any(each.extra_cost["reallocate"] > 0 for each in result.outages) else "rigid"
    most = max((each.extra_cost[mode] for each in result.outages), default=0)
    if most <= 0:
        return "No outage would add to the plan's cost."
    worst = [each for each in result.outages if each.extra_cost[mode] == most]
    name = some_of([names.suppliers[each.supplier or ""] for each in worst])
    harms = {_harm(each, mode, names) for each in worst}
    harm = harms.pop() if len(harms) == 1 else "do as much harm"
    if len(result.outages) == 1:
        return f"{name} is the only supplier, and its failure would {harm}; add a second one to have a ranking."
    single = len(result.single_source)
    whose = "its failure" if len(worst) == 1 else "the failure of each"
    sources = f"; {counted(single, 'product')} {'has' if single == 1 else 'have'} a single source" if single else ""
    if mode == "rigid":
        return f"Emergency orders make up for any outage; without them, losing {name} would {harm}{sources}."
    verb = "matters" if len(worst) == 1 else "matter"
    return f"{name} {verb} most: even with emergency orders, {whose} would {harm}{sources}."
