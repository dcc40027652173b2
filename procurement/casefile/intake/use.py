"""Sheets of usage, as rows that count each issue once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from itertools import combinations

from procurement.casefile.errors import Report
from procurement.casefile.intake.catalogue import Catalogue
from procurement.casefile.intake.converting import convert_quantities
from procurement.casefile.layout import source_row
from procurement.casefile.notation import Day
from procurement.casefile.parsing import Row
from procurement.casefile.returns import with_positive_issues
from procurement.casefile.row_filters import RETURN, movement_of
from procurement.casefile.sheets import Grid

# Two wards may draw the same on one day, but not this many things in the same order.
RUN_OF_COPIES = 5
Key = Callable[[Row], Hashable]


def issues_of(rows: list[Row], grid: Grid, catalogue: Catalogue, report: Report, *, counts_repeats: bool) -> list[Row]:
    """One sheet's rows, in each product's own unit, with issues positive and returns negative."""
    if not rows:
        return rows
    if not counts_repeats:
        rows = _without_copies(rows, grid, report)
    catalogue.product_codes.rewrite(rows, "product", report)
    convert_quantities(rows, ("quantity", "returned"), catalogue, report)
    returns = [row for row in rows if _is_a_return(row)]
    for row in returns:
        row.cells["quantity"] = -abs(row.cells["quantity"])
    rows = [*with_positive_issues([row for row in rows if not _is_a_return(row)], report), *returns]
    for row in rows:
        if row.cells["returned"]:
            row.cells["quantity"] -= abs(row.cells["returned"])
    return rows


def _is_a_return(row: Row) -> bool:
    return bool(row.cells["movement"]) and movement_of(row.cells["movement"]) == RETURN


def _without_copies(rows: list[Row], grid: Grid, report: Report) -> list[Row]:
    """A row is a copy if all its cells are another's, those that are not read too."""
    cells_of = dict(grid.rows)
    keys = [(row.cells["period"], *cells_of[source_row(row.number)]) for row in rows]
    first: dict[Hashable, int] = {}
    original = [first.setdefault(key, at) for at, key in enumerate(keys)]
    copies = [at for at, earlier in enumerate(original) if earlier != at and rows[at].cells["quantity"]]
    if not copies:
        return rows
    are_totals = all(_when(row)[2] == 1 for row in rows)
    is_doubled = len(first) >= RUN_OF_COPIES and all(count % 2 == 0 for count in Counter(keys).values())
    dropped = set(copies) if are_totals or is_doubled else _in_runs(copies, original)
    if is_doubled:
        dropped = _every_second(keys)
    advice = "a copy of an earlier row. If it is use of its own, choose to count repeated rows"
    report.leave_out(grid.label, [source_row(rows[at].number) for at in sorted(dropped)], advice)
    if kept := len(copies) - len(dropped):
        report.note(grid.label, f"rows that are just like another of the same day count as use ({kept:,}).")
    return [row for at, row in enumerate(rows) if at not in dropped]


def _every_second(keys: Sequence[Hashable]) -> set[int]:
    seen: Counter[Hashable] = Counter()
    positions = set()
    for at, key in enumerate(keys):
        seen[key] += 1
        if seen[key] % 2 == 0:
            positions.add(at)
    return positions


def _in_runs(copies: Sequence[int], original: Sequence[int]) -> set[int]:
    """The copies that stand in a stretch of copies of many different rows, as where one export was pasted twice."""
    runs: list[list[int]] = []
    for at in copies:
        if runs and runs[-1][-1] == at - 1 and original[at] != original[at - 1]:
            runs[-1].append(at)
        else:
            runs.append([at])
    in_order = (run for run in runs if sum(original[at] == original[at - 1] + 1 for at in run[1:]) >= RUN_OF_COPIES - 1)
    return {at for run in in_order for at in run}


def without_overlaps(sheets: Sequence[list[Row]], report: Report) -> list[Row]:
    """The rows of all sheets. Where two tell of the same use, as a summary and its details do, one of them is read."""
    sheets = list(sheets)
    for one, other in combinations(range(len(sheets)), 2):
        if sheets[one] and sheets[other]:
            # The later export, and of two that end together the one with more detail, is the one to trust.
            weaker, stronger = sorted(
                (other, one), key=lambda at: (_month(max(map(_when, sheets[at]))), len(sheets[at]))
            )
            sheets[weaker] = _not_also_in(sheets[weaker], sheets[stronger], report)
    return [row for rows in sheets for row in rows]


def _not_also_in(rows: list[Row], others: list[Row], report: Report) -> list[Row]:
    label = rows[0].label
    shared = set()
    for key in (_by_day, _by_month):
        own = _totals(rows, key)
        theirs = _totals(others, key)
        shared = own.keys() & theirs.keys()
        is_summary = key is _by_month or any(_when(row)[2] > 1 for row in rows)
        if shared and is_summary and 2 * sum(own[each] == theirs[each] for each in shared) > len(shared):
            repeated = [source_row(row.number) for row in rows if key(row) in shared]
            report.leave_out(label, repeated, f"the same use is in {others[0].label}")
            return [row for row in rows if key(row) not in shared]
    if shared:
        doubt = f"it covers some of the same products and months as {others[0].label}, and the two are added up."
        report.warn(label, f"{doubt} If they tell of the same use, leave one of them out.")
    return rows


def _when(row: Row) -> tuple[int, int, int]:
    period: int | Day = row.cells["period"]
    return (0, period, 1) if isinstance(period, int) else (period.year or 0, period.month, period.day or 1)


def _month(when: tuple[int, int, int]) -> tuple[int, int]:
    return when[:2]


def _by_day(row: Row) -> Hashable:
    return row.cells["product"], _when(row)


def _by_month(row: Row) -> Hashable:
    return row.cells["product"], _month(_when(row))


def _totals(rows: Sequence[Row], key: Key) -> dict[Hashable, Decimal]:
    totals: defaultdict[Hashable, Decimal] = defaultdict(Decimal)
    for row in rows:
        totals[key(row)] += row.cells["quantity"]
    return totals
