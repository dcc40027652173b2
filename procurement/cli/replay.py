"""`wardplan replay`"""

import argparse
from dataclasses import replace
from pathlib import Path

from procurement.analyses.replay.simulation.plans import Work
from procurement.analyses.replay.simulation.replaying import replay
from procurement.analyses.replay.simulation.report import replay_json, replay_report
from procurement.casefile.errors import Report
from procurement.casefile.intake.catalogue import Catalogue
from procurement.casefile.tables import MAX_PERIODS
from procurement.cli.analysis import print_report
from procurement.cli.arguments import add_case_arguments, whole_number
from procurement.cli.forecast import read_history
from procurement.cli.reading import add_sheet_arguments, read_case
from procurement.cli.terminal import print_json, print_warnings, progress_bar
from procurement.periods import Calendar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    add = parser.add_argument
    add("history", type=Path, metavar="HISTORY", help="a CSV file or workbook with product, period and quantity")
    how_many = "how many of the last periods to replay, with the warm-up (default: a year after the warm-up)"
    add("--periods", type=whole_number(1, MAX_PERIODS), metavar="N", help=how_many)
    add(
        "--leave-out",
        nargs=2,
        action="append",
        default=[],
        metavar=("FROM", "TO"),
        help="a stretch not to forecast from or score",
    )
    add("--complete", action="store_true", help="the first and the last period are whole, however they look")
    add_sheet_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    case = read_case(arguments)
    reading = Report()
    history, left_out = read_history(arguments, Calendar.of(case.settings), reading, Catalogue(case.tables))
    with progress_bar("Replaying") as progress:
        result = replay(
            case, history, arguments.periods, left_out=dict.fromkeys(history.series, left_out), work=Work(progress)
        )
    result = replace(result, warnings=[*reading.warnings, *result.warnings])
    if arguments.json:
        print_json(replay_json(result))
    else:
        report = replay_report(result)
        # In a terminal the end is what stays in sight, so the totals come last.
        print_report(replace(report, tables=report.tables[::-1]))
    print_warnings(result.warnings)
    return 0
