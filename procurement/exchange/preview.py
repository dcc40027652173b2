"""What an upload would change, or why it cannot be stored."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from procurement.casefile.case import Case, TextTables
from procurement.casefile.differences import Difference, Inputs, differences
from procurement.casefile.setting_words import SettingChange
from procurement.exchange.excerpts import Excerpt

MAX_SHOWN = 200
Progress = Callable[[str], None]


@dataclass
class TableChanges:
    table: str
    # Rows, by "added", "changed" and "removed".
    counts: dict[str, int] = field(default_factory=dict)
    # The first few of each kind.
    shown: list[tuple[str, Difference]] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.table.replace("_", " ").capitalize()

    @property
    def is_cut_short(self) -> bool:
        return len({(kind, each.row) for kind, each in self.shown}) < sum(self.counts.values())


@dataclass
class Missing:
    table: str
    count: int
    # The first few codes, each with a hint at a stored one that is near.
    shown: list[tuple[str, str]]


@dataclass
class Preview:
    problems: list[str] = field(default_factory=list)
    more_problems: int = 0
    warnings: list[str] = field(default_factory=list)
    has_repeats: bool = False
    # Codes that the upload uses and the workspace lacks, and that the user has yet to agree to create.
    missing: list[Missing] = field(default_factory=list)
    tables: list[TableChanges] = field(default_factory=list)
    # A hash of the workspace's rows that the upload was compared with.
    checksum: str = ""
    # Whether this preview replaces one that was confirmed after the data had changed.
    is_redone: bool = False
    # The changes of settings again, in a buyer's words, since they change every plan.
    settings: list[SettingChange] = field(default_factory=list)
    # What was matched, assumed or left unread.
    notes: list[str] = field(default_factory=list)
    # For each of `Import.sheets`.
    excerpts: list[Excerpt] = field(default_factory=list)
    # A few figures to check at a glance, each with its name.
    figures: list[tuple[str, str]] = field(default_factory=list)
    # Whether there are then prices, and demand or usage to forecast it from.
    can_plan: bool = False
    # How many periods would be forecast on the way to that plan. 0 for no forecast.
    forecast_periods: int = 0
    replaces_demand: bool = False
    # Once it is stored: the id of the forecast or the run that it started, or why neither could start.
    forecast: int | None = None
    run: int | None = None
    plan_problems: list[str] = field(default_factory=list)

    def refuse(self, problems: Sequence[str]) -> "Preview":
        errors = [problem for problem in problems if not problem.endswith("(warning)")]
        self.problems = errors[:MAX_SHOWN]
        self.more_problems = max(0, len(errors) - MAX_SHOWN)
        return self


def changes_between(before: Case, after: Case, after_text: TextTables | None = None) -> list[TableChanges]:
    scenarios = {row["scenario"] for each in (before, after) for row in each.tables["scenarios"]}
    found = differences(Inputs(before.to_text()), Inputs(after_text or after.to_text()), *scenarios)
    return by_table([*found, *_risk_type_changes(before.risk_types, after.risk_types)])


def _risk_type_changes(before: Sequence[str], after: Sequence[str]) -> list[Difference]:
    added = [Difference("risk_types", name, "", "no row", "a row") for name in after if name not in before]
    return added + [Difference("risk_types", name, "", "a row", "no row") for name in before if name not in after]


def by_table(found: Sequence[Difference]) -> list[TableChanges]:
    """Count the changed rows of each table, and keep the first few of each kind to show."""
    tables: dict[str, TableChanges] = {}
    previous_row = None
    for difference in found:
        if difference.table not in tables:
            tables[difference.table] = TableChanges(difference.table, Counter())
        changes = tables[difference.table]
        kind = _kind_of(difference)
        # The changed cells of one row come together. Each setting counts as a row.
        row = (difference.table, difference.row or difference.column)
        if row != previous_row:
            changes.counts[kind] += 1
        previous_row = row
        if changes.counts[kind] <= MAX_SHOWN:
            changes.shown.append((kind, difference))
    return list(tables.values())


def _kind_of(difference: Difference) -> str:
    if difference.column:
        return "changed"
    return "added" if difference.before == "no row" else "removed"
