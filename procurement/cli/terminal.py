"""Output for people and for programs. Results go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import msgspec
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

MAX_PROBLEMS = 1000
# Wide enough that no cell is cut short in a file or a pipe.
UNBOUNDED_WIDTH = 100_000


def console() -> Console:
    # Markup and emoji codes are off because cells hold users' text.
    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else UNBOUNDED_WIDTH)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(header):
        table.add_column(heading, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    output = console()
    output.print(f"\n{title}", style="bold")
    output.print(table)


def print_json(document: object) -> None:
    # The standard library's encoder is many times slower when it indents.
    print(msgspec.json.format(json.dumps(document, allow_nan=False), indent=2))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)


def print_figures(figures: Iterable[tuple[str, str]]) -> None:
    for name, figure in figures:
        print(f"{name}: {figure}", file=sys.stderr)


def print_problems(heading: str, problems: Sequence[str]) -> None:
    lines = [f"{heading}:", *(f"  {problem}" for problem in problems[:MAX_PROBLEMS])]
    if len(problems) > MAX_PROBLEMS:
        lines.append(f"  and {len(problems) - MAX_PROBLEMS:,} more.")
    print("\n".join(lines), file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    columns = (TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
