"""`wardplan hedge`"""

import argparse

from optimizer.analyses import plain
from optimizer.analyses.protection import protection_of
from optimizer.hedging.hedge import hedge
from optimizer.options import DEFAULT_TIME_LIMIT, Options
from procurement.cli.analysis import print_report
from procurement.cli.arguments import add_case_arguments, add_solver_arguments
from procurement.cli.reading import read_case
from procurement.cli.terminal import print_json, print_warnings, progress_bar
from procurement.cli.today import add_today_argument, problem_of
from procurement.reports.findings import report_of
from procurement.reports.findings.report import Names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    add_solver_arguments(parser, DEFAULT_TIME_LIMIT)
    add_today_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    case = read_case(arguments)
    options = Options(engine=arguments.engine, gap=arguments.gap, time_limit=arguments.time_limit)
    problem = problem_of(case, arguments.today)
    with progress_bar("Hedging") as progress:
        result = hedge(problem, options, jobs=arguments.jobs, progress=progress)
    if arguments.json:
        print_json(result.to_json())
    else:
        print_report(report_of("protect", plain(protection_of(problem, result)), Names.of(case)))
    print_warnings([*result.warnings, *result.plan.warnings])
    return 0
