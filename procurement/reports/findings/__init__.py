"""Each analysis in a sentence, a chart and tables, for the terminal and the pages alike. No Django."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec

from optimizer.analyses.comparison import Comparison
from optimizer.analyses.frontier import Frontier
from optimizer.analyses.outages import Outages
from optimizer.analyses.protection import Protection
from optimizer.analyses.stress import Stress
from procurement.reports.findings.comparison import comparison_report
from procurement.reports.findings.frontier import frontier_report
from procurement.reports.findings.outages import outages_report
from procurement.reports.findings.protection import protection_report
from procurement.reports.findings.report import Names, Report
from procurement.reports.findings.sensitivity import Sensitivity, sensitivity_report
from procurement.reports.findings.stress import stress_report
from procurement.reports.naming import with_names


class Kind(NamedTuple):
    title: str
    question: str
    result: type
    report: Callable[[Any, Names], Report]


KINDS = {
    "protect": Kind(
        "Protect the plan",
        "What should we order now, to be all right if something goes wrong, and what does that cost?",
        Protection,
        protection_report,
    ),
    "compare": Kind(
        "Compare scenarios",
        "What would each disruption cost, with and without emergency orders?",
        Comparison,
        comparison_report,
    ),
    "outages": Kind("Outages", "Which supplier matters most?", Outages, outages_report),
    "frontier": Kind(
        "Cost against risk", "What does it cost to rely less on risky suppliers?", Frontier, frontier_report
    ),
    "stress": Kind(
        "Stress test", "How does the plan fare when demand strays and suppliers fail at random?", Stress, stress_report
    ),
    "sensitivity": Kind(
        "Rating sensitivity", "What would lower each supplier's risk most?", Sensitivity, sensitivity_report
    ),
}


def report_of(kind: str, result: Mapping[str, Any], names: Names) -> Report:
    """Put the result of an analysis into words, tables and a chart.

    Args:
        kind: A key of `KINDS`, such as "outages".
        result: The result of that analysis, as JSON data.
        names: The names, currency and calendar of the case, from `Names.of(case)`.
    """
    report = KINDS[kind].report(msgspec.convert(result, KINDS[kind].result), names)
    return replace(report, warnings=with_names(report.warnings, names.products, names.suppliers, names.calendar))
