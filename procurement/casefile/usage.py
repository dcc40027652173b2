"""Sum rows of usage into one series of whole periods for each product."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from statistics import median
from typing import Any

from optimizer.text import some_of
from procurement.casefile import limits
from procurement.casefile.errors import CaseError, Report, quoted
from procurement.casefile.notation import Day
from procurement.casefile.parsing import Row
from procurement.casefile.records import DAYS_OUT
from procurement.casefile.returns import net_use, with_positive_issues
from procurement.periods import MONTHS_IN, Calendar

# Where a period usually has this many rows, one with none is a hole in the export and not a time without use.
ROWS_IF_BUSY = 5
MAX_FIGURES = 20_000_000
MAX_DAYS_IN = {"day": 1, "week": 7, "month": 31, "quarter": 92}
UNLESS_COMPLETE = "If it is whole, say that the file is complete."


@dataclass(frozen=True)
class History:
    # Without a start date where the file numbers its periods.
    calendar: Calendar
    periods: range
    # By product and period, the issues less the returns.
    # None is unknown: the product was not in use yet, or the file has a hole.
    series: dict[str, list[float | None]]
    # By product and period, the days out of stock that the file gives. `series` does not allow for them.
    days_out: dict[str, dict[int, float]] = field(default_factory=dict)
    # The periods at its ends in which its daily rows begin after the first day, or stop before the last.
    maybe_partial: frozenset[int] = frozenset()

    def period_of(self, moment: int | Day) -> int:
        if isinstance(moment, int):
            return moment
        if moment.day:
            return self.calendar.period_at(first_day(moment))
        return self.calendar.period_of(first_day(moment))


def first_day(found: Day) -> date:
    assert found.year, "the column refuses a date with no year"
    return date(found.year, found.month, found.day or 1)


def history_of(
    rows: Sequence[Row], calendar: Calendar, today: date, report: Report, *, is_complete: bool = False
) -> History:
    """Without a start date, dated rows fall into the calendar's own months, or into weeks from Monday."""
    if not rows and not report.problems:
        report.refuse("the history", "it has no rows.")
    readable = [row for row in rows if "period" in row.cells]
    numbered = bool(readable) and isinstance(readable[0].cells["period"], int)
    if other := next((row for row in readable if isinstance(row.cells["period"], int) != numbered), None):
        report.refuse(other.at("period"), "the history mixes numbered periods with dates. Use one of the two.")
    if report.problems:
        raise CaseError(report.problems)
    rows = with_positive_issues(rows, report)
    label = rows[0].label
    moments = {row.cells["period"] for row in rows}
    are_months = False
    partial: set[int] = set()
    if numbered:
        calendar = Calendar(calendar.period_length)
        period_of = {number: number for number in moments}
        periods = range(min(moments), max(moments) + 1)
    else:
        days = sorted(set(map(first_day, moments)))
        calendar = calendar if calendar.start_date else _calendar_for(calendar.period_length, days)
        are_months = all(day.day == 1 for day in days)
        if are_months and len(days) > 2 and calendar.period_length not in MONTHS_IN:
            raise CaseError([f"{label}: its rows are whole months, but the period length is {calendar.period_length}."])
        by_day = {day: (calendar.period_of if are_months else calendar.period_at)(day) for day in days}
        period_of = {moment: by_day[first_day(moment)] for moment in moments}
        periods = _whole_periods(label, by_day, calendar, today, report, is_complete=is_complete or are_months)
        if not is_complete and not are_months and len({day.day for day in days}) > 1:
            ends = ((days[0], calendar.start), (days[-1], calendar.end))
            partial = {by_day[day] for day, bound in ends if day != bound(by_day[day])}
    used = net_use(rows, period_of, periods, calendar, report)
    limits.check_count(label, len(used) * len(periods), "figures, one for each product and period", MAX_FIGURES)
    _warn_of_repeats(rows, report, are_months=are_months)
    _warn_of_like_codes(label, used, report)
    holes = _holes(label, Counter(period_of[row.cells["period"]] for row in rows), periods, calendar, report)
    series: dict[str, list[float | None]] = {}
    for code, by_period in used.items():
        first_use = min(by_period)
        series[code] = [
            None if period < first_use or period in holes else by_period.get(period, 0) for period in periods
        ]
    return History(calendar, periods, series, days_out_of_stock(rows, period_of, calendar, report), frozenset(partial))


def days_out_of_stock(
    rows: Sequence[Row], period_of: Mapping[Any, int], calendar: Calendar, report: Report
) -> dict[str, dict[int, float]]:
    """By product and period. Rows of different dates add up. Rows of one date tell of the same days."""
    longest: dict[tuple[str, Any], Row] = {}
    given = [row for row in rows if row.cells.get(DAYS_OUT.name) is not None]
    # A figure from a sheet with one column for each period has a place such as "3 under Jan 2027" for its row number.
    for label in dict.fromkeys(row.label for row in given if isinstance(row.number, str)):
        report.warn(label, "its days out of stock name no period, and were not read. Give one row for each period.")
    for row in given:
        if isinstance(row.number, int):
            key = (row.cells["product"], row.cells["period"])
            longest[key] = max(longest.get(key, row), row, key=lambda each: each.cells[DAYS_OUT.name])
    days: defaultdict[str, dict[int, float]] = defaultdict(dict)
    problems = {}
    for (code, moment), row in longest.items():
        period = period_of[moment]
        days[code][period] = total = days[code].get(period, 0) + float(row.cells[DAYS_OUT.name])
        if total > MAX_DAYS_IN[calendar.period_length]:
            complaint = f"{quoted(code)} would be out of stock for {total:g} days of {calendar.name(period)}"
            problems[code, period] = f"{row.at(DAYS_OUT.name)}: {complaint}, which is more than it has."
    if problems:
        raise CaseError(list(problems.values()))
    return dict(days)


def _calendar_for(length: str, days: Sequence[date]) -> Calendar:
    first = days[0]
    if length in MONTHS_IN:
        return Calendar(length, date(first.year, first.month - (first.month - 1) % MONTHS_IN[length], 1))
    is_weekly = len({day.weekday() for day in days}) == 1
    return Calendar(length, first if is_weekly or length == "day" else first - timedelta(first.weekday()))


def _whole_periods(
    label: str, by_day: Mapping[date, int], calendar: Calendar, today: date, report: Report, *, is_complete: bool
) -> range:
    """An end of the history is cut short where the rows stop for longer than they usually pause."""
    now = calendar.period_at(today)
    days = [day for day, period in by_day.items() if period < now]
    if later := [period for period in by_day.values() if period >= now]:
        report.warn(
            label, f"{calendar.name(later[0])} is unfinished or yet to come, so it is left out, with all after it."
        )
    if not days:
        raise CaseError([f"{label}: it does not cover one whole {calendar.period_length} before today."])
    first = by_day[days[0]]
    last = now - 1 if now in later else by_day[days[-1]]
    gaps = sorted((after - before).days for before, after in pairwise(days))
    if gaps and not is_complete:
        # Nine in ten gaps between days with a row are no longer than this.
        pause = gaps[len(gaps) * 9 // 10]
        if now not in later and (calendar.end(last) - days[-1]).days >= pause:
            report.warn(label, f"{calendar.name(last)} seems unfinished, so it is left out. {UNLESS_COMPLETE}")
            last -= 1
        if (days[0] - calendar.start(first)).days >= pause and first < last:
            report.warn(label, f"it seems to start within {calendar.name(first)}, which is left out. {UNLESS_COMPLETE}")
            first += 1
    if last < first:
        raise CaseError([f"{label}: it does not seem to cover one whole {calendar.period_length}. {UNLESS_COMPLETE}"])
    return range(first, last + 1)


def _warn_of_repeats(rows: Sequence[Row], report: Report, *, are_months: bool) -> None:
    """Several issues on one day are usual. Several totals for one period may be a slip."""
    seen = set()
    for row in rows:
        if row.cells["quantity"] < 0:
            continue
        moment = row.cells["period"]
        key = (row.cells["product"], moment)
        is_total = are_months or isinstance(moment, int) or moment.day is None
        if is_total and key in seen:
            doubt = f"{quoted(key[0])} has this period already. Such rows are added up."
            return report.warn(f"{row.label}, row {row.number}", doubt)
        seen.add(key)
    return None


def _warn_of_like_codes(label: str, codes: Iterable[str], report: Report) -> None:
    """A code that is typed in two ways splits a product's use, so that both forecasts are too low."""
    alike = defaultdict(list)
    for code in codes:
        alike[unicodedata.normalize("NFKC", code).casefold().strip(" .,;:*")].append(quoted(code))
    if groups := [" and ".join(spellings) for spellings in alike.values() if len(spellings) > 1]:
        report.warn(label, f"{some_of(groups)} are read as different products. If they are the same, write them alike.")


def _holes(label: str, rows: Counter[int], periods: range, calendar: Calendar, report: Report) -> set[int]:
    empty = [period for period in periods if not rows[period]]
    are_holes = calendar.period_length != "day" and median(rows.values()) >= ROWS_IF_BUSY
    if empty:
        taken = "a hole in the history, not as no use" if are_holes else "no use"
        names = some_of([calendar.name(period) for period in empty])
        report.warn(label, f"it has no row for {names}. That is taken as {taken}.")
    return set(empty) if are_holes else set()
