"""`wardplan compare`, `outages`, `frontier`, `stress` and `sensitivity`"""

import argparse
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from optimizer.analyses import ANALYSES, Question, Study, plain
from optimizer.analyses.frontier import frontier_with_plans
from procurement.casefile import Case
from procurement.casefile.base_plan import load_base_plan
from procurement.cli.arguments import add_case_arguments, add_solver_arguments
from procurement.cli.reading import read_case
from procurement.cli.terminal import console, print_json, print_table, print_warnings, progress_bar
from procurement.cli.today import add_today_argument, problem_of
from procurement.reports.documents.tables import FIGURES
from procurement.reports.findings import report_of
from procurement.reports.findings.report import Names, Report
from procurement.reports.findings.sensitivity import sensitivity

DEFAULTS = Question()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    add = parser.add_argument
    kind = parser.get_default("command")
    if kind in ("compare", "outages", "stress"):
        add("--base", type=Path, metavar="PLAN.json", help="the plan already placed (default: the fresh plan)")
    if kind == "compare":
        add(
            "--as-of", type=_as_of, default=1, metavar="PERIOD|start", help="when a scenario becomes known (default: 1)"
        )
    if kind == "outages":
        add("--from-period", type=int, default=1, metavar="PERIOD", help="when an outage starts (default: 1)")
    if kind == "frontier":
        add("--points", type=int, default=DEFAULTS.points, metavar="N", help="the most to find (default: %(default)s)")
        add("--scenario", metavar="NAME", help="a scenario of the case (default: none)")
    if kind == "stress":
        add("--draws", type=int, default=DEFAULTS.draws, metavar="N", help="(default: %(default)s)")
        add("--seed", type=int, default=DEFAULTS.seed, metavar="N", help="(default: %(default)s)")
        chance = "times a supplier's risk, its chance in a period that an outage starts (default: 0, no outages)"
        add("--outage-factor", type=_decimal, default=DEFAULTS.outage_factor, metavar="0..1", help=chance)
        add("--outage-periods", type=int, default=1, metavar="N", help="how long an outage lasts (default: 1)")
    if kind in ANALYSES:
        add_solver_arguments(parser, DEFAULTS.time_limit)
        add_today_argument(parser)


def _as_of(text: str) -> int | None:
    if text == "start":
        return None
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a period nor 'start'") from None


def _decimal(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def run(arguments: argparse.Namespace) -> int:
    case = read_case(arguments)
    result = _result(arguments, case)
    report = report_of(arguments.command, result, Names.of(case))
    if arguments.json:
        print_json({"finding": report.finding, "notes": report.notes, **result})
    else:
        print_report(report)
    print_warnings(report.warnings)
    return 0


def print_report(report: Report) -> None:
    for table in report.tables:
        if not table.rows:
            continue
        kinds = list(table.columns.values())
        first_figure = next((index for index, kind in enumerate(kinds) if kind in FIGURES), len(kinds))
        print_table(table.title, list(table.columns), table.shown_rows(), text_columns=first_figure)
    output = console()
    output.print("", *report.notes, sep="\n")
    output.print(f"\n{report.finding}", style="bold")


def _result(arguments: argparse.Namespace, case: Case) -> Any:
    if arguments.command not in ANALYSES:
        return plain(sensitivity(case))
    question_values = {
        field.name: getattr(arguments, field.name) for field in fields(Question) if field.name in arguments
    }
    if question_values.get("base"):
        question_values["base"] = load_base_plan(arguments.base)
    with progress_bar("Working") as progress:
        study = Study(problem_of(case, arguments.today), Question(**question_values), arguments.jobs, progress)
        if arguments.command != "frontier":
            return plain(ANALYSES[arguments.command](study))
        frontier, plans = frontier_with_plans(study)
    result = plain(frontier)
    return result | {"points": [point | plan.to_json() for point, plan in zip(result["points"], plans, strict=True)]}
