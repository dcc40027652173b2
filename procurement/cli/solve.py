"""`wardplan solve`"""

import argparse
import json
import os
from pathlib import Path

from optimizer import Options, Problem, solve
from optimizer.errors import BadInput
from optimizer.options import DEFAULT_TIME_LIMIT, MODES, check_options
from optimizer.plan import Line
from optimizer.results.export import COMMENT_MARKS, model_text
from optimizer.results.warnings import base_warnings
from procurement import wording
from procurement.casefile.base_plan import load_base_plan
from procurement.cli.arguments import add_case_arguments, add_solver_arguments
from procurement.cli.reading import read_case
from procurement.cli.terminal import console, print_json, print_table, print_warnings, progress_bar
from procurement.cli.today import add_today_argument, problem_of
from procurement.periods import Calendar, day_text
from procurement.reports.documents import FORMATS, render
from procurement.reports.documents.content import Document, Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    add = parser.add_argument
    add(
        "--export",
        type=_model_file,
        metavar="FILE",
        help="write the model as one .lp or .mps file instead of solving it",
    )
    add("--output", type=_plan_file, metavar="FILE", help="also write the plan as .xlsx, .csv, .pdf or .json")
    add("--scenario", metavar="NAME", help="a scenario of the case (default: none)")
    add("--mode", default="fresh", metavar="|".join(MODES), help="what may be ordered (default: fresh)")
    add("--base", type=Path, metavar="PLAN.json", help="the plan already placed (default: the fresh plan, undisrupted)")
    add("--as-of", type=int, default=1, metavar="PERIOD", help="the first period in which a new line can be placed")
    add_solver_arguments(parser, DEFAULT_TIME_LIMIT)
    add_today_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    case = read_case(arguments)
    options = Options(
        scenario=arguments.scenario,
        mode=arguments.mode,
        base=load_base_plan(arguments.base) if arguments.base else None,
        as_of=arguments.as_of,
        engine=arguments.engine,
        gap=arguments.gap,
        time_limit=arguments.time_limit,
    )
    if arguments.export:
        return _export(problem_of(case, arguments.today), options, arguments.export, arguments.jobs)
    with progress_bar("Solving") as progress:
        plan = solve(
            problem_of(case, arguments.today),
            options,
            jobs=arguments.jobs,
            progress=progress,
            started=arguments.started,
        )
    # The digest of a large plan takes time, and only a file shows it.
    record = Record.of_a_file(plan) if arguments.output else Record("Order plan", ())
    document = Document(case, plan, record)
    if arguments.output:
        _write_plan(document, arguments.output)
    if arguments.json:
        print_json(plan.to_json())
        print_warnings(plan.warnings)
    else:
        _print_lines(document)
        _print_summary(document)
        print_warnings(document.warnings)
    return 0


def _file_format(file: Path) -> str:
    return file.suffix.lower().removeprefix(".")


def _model_file(text: str) -> Path:
    if _file_format(Path(text)) not in COMMENT_MARKS:
        raise argparse.ArgumentTypeError(f"{text!r} must end in .lp or .mps")
    return Path(text)


def _plan_file(text: str) -> Path:
    """Check the output file's name before solving, so that a mistake in it does not cost a long solve."""
    file = Path(text)
    if _file_format(file) not in (*FORMATS, "json"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .xlsx, .csv, .pdf or .json")
    if file.is_dir() or not os.access(file if file.exists() else file.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"{text!r} cannot be written")
    return file


def _write_plan(document: Document, file: Path) -> None:
    file_format = _file_format(file)
    if file_format == "json":
        _write("--output", file, json.dumps(document.plan.to_json(), indent=2).encode())
    else:
        _write("--output", file, render(document, file_format))


def _write(option: str, file: Path, content: bytes) -> None:
    try:
        file.write_bytes(content)
    except OSError as error:
        raise BadInput([f"{option}: {file} cannot be written: {error.strerror}."]) from error


def _export(problem: Problem, options: Options, file: Path, jobs: int | None) -> int:
    check_options(problem, options)
    if options.needs_base:
        base = solve(problem, options.for_base(), jobs=jobs)
        print_warnings(base_warnings(base))
        options = options.on_base(base.orders)
    _write("--export", file, model_text(problem, options, _file_format(file)).encode())
    return 0


def _print_lines(document: Document) -> None:
    case = document.case
    plan = document.plan
    products = case.names("products", "product")
    suppliers = case.names("suppliers", "supplier")
    period = Calendar.of(case.settings).label

    def placing(line: Line) -> str:
        if line.order_by_date:
            return day_text(line.order_by_date)
        return "" if plan.today else period(line.place_in)

    cut = wording.cut_title(plan.scenario, bool(case.tables["incidents"]))
    when = ("Order by", "Arrives on") if plan.today else ("Place in", "Due")
    for title, lines in (("Orders", plan.orders), (f"{cut}: neither delivered nor paid for", plan.cut)):
        rows = [
            (
                products[line.product],
                suppliers[line.supplier],
                placing(line),
                day_text(line.arrives_on) if line.arrives_on else period(line.period),
                wording.line_kind(line),
                f"{line.quantity:,}",
                wording.price(line.unit_price),
            )
            for line in lines
        ]
        if rows:
            print_table(title, ("Product", "Supplier", *when, "Kind", "Quantity", "Unit price"), rows, text_columns=5)
    if plan.shortages:
        shortages = document.shortages.without(["Period"] if plan.today else [])
        by_cause = [(product, start, why, units) for product, start, units, why in shortages.shown_rows()]
        header = ("Product", "From" if plan.today else "Period", "Why", "Short")
        print_table("Shortages", header, by_cause, text_columns=3)


def _print_summary(document: Document) -> None:
    """Print the costs and the headline. They come last, so that they stay in view in a terminal."""
    plan = document.plan
    header = ("Item", document.case.settings["currency"] or "Amount")
    weighed = [("Weighted risk", plan.objective - plan.total_cost), ("Objective", plan.objective)]
    weighed += [("Lower bound", plan.bound)]
    shown = [(label, wording.money(amount)) for label, amount in weighed]
    print_table("What the solver weighed beside the spend", header, [*document.unpaid_costs.shown_rows(), *shown])
    print_table("Spend", header, document.costs.shown_rows())
    required = sum(level.required for level in plan.stock)
    short = sum(level.short for level in plan.stock)
    start = f" Planned from {day_text(plan.today)}." if plan.today else ""
    output = console()
    output.print(f"\n{plan.scenario or wording.NO_SCENARIO}. {wording.MODE_NAMES[plan.mode]}.{start}")
    output.print(f"Order lines: {len(plan.orders):,}. Fill rate: {wording.fill_rate(required, short)}.")
    for label, text in document.headline.facts:
        output.print(f"{label}: {text}.", style="bold")
    output.print(f"{wording.proof(plan.status, plan.gap, plan.mode)} ({plan.status}).")
