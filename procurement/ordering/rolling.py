"""Start the next period. The preview and the action are one calculation, so what is stored is what was shown."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from django.utils import timezone

from optimizer.errors import BadInput
from optimizer.text import some_of
from procurement.accounts.access import Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.casefile.case import Case, Record, digest_of, sheets_of
from procurement.casefile.rolling import one_period_later
from procurement.casefile.validation import validate
from procurement.catalog.reading import read_case
from procurement.catalog.storing import store_case
from procurement.ledger.case import order_codes, planned_case, planned_checksum
from procurement.ledger.models import AWAITED, OrderLine, PurchaseOrder, Roll
from procurement.ledger.moment import last_count_id
from procurement.ledger.opening import note_unmet
from procurement.ordering.counting import NextStock, next_stock
from procurement.ordering.receiving import close_short, expect
from procurement.periods import Calendar, day_text
from procurement.scorecards.feeding import update_ratings

ACTION = "start the next period"
CHANGED = "Data, orders or counts have changed since that preview, so nothing more was stored. This is how it stands."
ARRIVED = "arrived"
AFTER_COUNT = "arrived_after_count"
NEVER = "never"
# A count that lies more than this share of a period before its end has missed much of the period's use.
OLD_COUNT = 0.25


@dataclass(frozen=True)
class Answers:
    # By an overdue order's key: ARRIVED, AFTER_COUNT, NEVER, or the new horizon's period in which it is expected.
    overdue: Mapping[str, str] = field(default_factory=dict)
    repeat_last: bool = True
    use_since_count: bool = False


@dataclass(frozen=True)
class Overdue:
    key: str
    order: str
    product: str
    supplier: str
    quantity: int
    due: str
    # A purchase order's line, or else a row of the open orders that were typed in.
    line: OrderLine | None = None
    row: Record | None = None


class Rollover:
    """Raises `BadInput` if there is nothing to roll."""

    def __init__(self, workspace: Workspace, answers: Answers) -> None:
        self.workspace = workspace
        self.answers = answers
        # This is taken before the data is read. A change in between then makes the confirmation ask again.
        self.basis = digest_of([planned_checksum(workspace), last_count_id(workspace)])
        case = read_case(workspace)
        purchase_orders = order_codes(workspace)
        if case.settings["start_date"] is None or not case.periods:
            raise BadInput(["Rolling forward needs a start date in the settings, and demand."])
        typed_in = [row for row in case.tables["open_orders"] if row["order"] not in purchase_orders]
        self.case = Case(case.settings, {**case.tables, "open_orders": typed_in}, case.risk_types)
        self.calendar = Calendar.of(case.settings)
        self.following = self.calendar.from_period(2)

    @cached_property
    def overdue(self) -> list[Overdue]:
        lines = self.workspace.orderline_set.filter(AWAITED, expected_on__lt=self.following.start(1))
        found = [
            Overdue(
                f"line-{line.pk}",
                line.order.code,
                line.product_name,
                line.order.supplier_name,
                line.outstanding,
                day_text(line.expected_on),
                line=line,
            )
            for line in lines.select_related("order__workspace").order_by("pk")
        ]
        products = self.case.names("products", "product")
        suppliers = self.case.names("suppliers", "supplier")
        due_rows = [row for row in self.case.tables["open_orders"] if row["period"] == 1]
        for number, row in enumerate(due_rows, 1):
            overdue = Overdue(
                key=f"row-{number}",
                order=row["order"] or "Typed in",
                product=products[row["product"]],
                supplier=suppliers[row["supplier"]],
                quantity=row["quantity"],
                due=self.calendar.label(1),
                row=row,
            )
            found.append(overdue)
        return found

    def choices(self, *, typed_in: bool) -> dict[str, str]:
        """The answers to an overdue order. A purchase order cannot be called arrived, since that takes a receipt."""
        choices = {ARRIVED: "It has arrived", AFTER_COUNT: "It arrived after the count"} if typed_in else {}
        for period, label in enumerate(self.following.labels(self.case.periods), 1):
            choices[str(period)] = f"Expected in {label}"
        return choices | {NEVER: "It will not come"}

    @cached_property
    def unanswered(self) -> list[Overdue]:
        choices = {typed_in: self.choices(typed_in=typed_in) for typed_in in (True, False)}
        return [each for each in self.overdue if self.answers.overdue.get(each.key) not in choices[each.line is None]]

    @cached_property
    def stock(self) -> list[NextStock]:
        came: dict[str, Counter[str]] = {ARRIVED: Counter(), AFTER_COUNT: Counter()}
        for each in self.overdue:
            answer = self.answers.overdue.get(each.key, "")
            if each.row and answer in came:
                came[answer][each.row["product"]] += each.quantity
        since = self.answers.use_since_count or self.case.settings["plan_from"] == "today"
        return list(next_stock(self.workspace, self.calendar, came[ARRIVED], came[AFTER_COUNT], use_since_count=since))

    @cached_property
    def later(self) -> Case:
        unanswered = {each.key for each in self.unanswered}
        late = []
        for each in self.overdue:
            answer = self.answers.overdue.get(each.key, "")
            if each.row and each.key not in unanswered and answer.isdecimal():
                late.append({**each.row, "period": int(answer), "due_date": None})
        opening = {each.code: each.next_opening for each in self.stock}
        lots = [
            {"product": each.code, "quantity": one.quantity, "expires": str(one.expires), "lot": one.lot or None}
            for each in self.stock
            for one in each.next_lots
            if one.expires
        ]
        return one_period_later(self.case, opening, late, repeat_last=self.answers.repeat_last, lots=lots)

    @property
    def outcome(self) -> str:
        """A digest of the opening stock and the warnings that the answers lead to."""
        return digest_of([[each.next_opening for each in self.stock], self.later.warnings])

    @property
    def doubts(self) -> list[str]:
        last_day = self.calendar.end(1)
        name = self.calendar.label(1)
        doubts = []
        if timezone.localdate() < last_day:
            doubts.append(f"{name} runs until {day_text(last_day)}. Rolling forward cannot be undone.")
        if lost := [f"{each.lost:,} of {each.name}" for each in self.stock if each.lost]:
            doubts.append(f"Expired, written off or blocked, and so taken off: {some_of(lost)}.")
        if uncounted := [each.name for each in self.stock if each.count is None]:
            doubts.append(f"Not counted, so estimated from the expected use: {some_of(uncounted)}.")
        most_days = OLD_COUNT * ((last_day - self.calendar.start(1)).days + 1)
        old = [
            each.name
            for each in self.stock
            if each.count and not each.used and (last_day - each.count.counted_on).days > most_days
        ]
        if old and not self.answers.use_since_count:
            doubts.append(f"Counted well before the end of {name}, with the use since not taken off: {some_of(old)}.")
        return [*doubts, *self.later.warnings]


def roll_forward(workspace: Workspace, answers: Answers, basis: str, *, by: User) -> Roll:
    """Make the second period the first, in one transaction.

    Args:
        workspace: A workspace with a start date.
        answers: What becomes of each overdue order, and how stock and demand are carried on.
        basis: `Rollover.basis` of the preview that the user saw. If the data has changed since, nothing is stored.
        by: A buyer.
    """
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        rollover = Rollover(workspace, answers)
        if rollover.basis != basis:
            raise Conflict(CHANGED)
        if rollover.unanswered:
            names = some_of([f"{each.product} ({each.order})" for each in rollover.unanswered])
            raise BadInput([f"Say when these are now expected: {names}."])
        store_case(workspace, validate(sheets_of(rollover.later.to_text())), stock_is_entered=False)
        _settle_overdue(rollover, by)
        note_unmet(workspace, {each.code: max(0, -each.balance) for each in rollover.stock})
        dates = {"from_date": rollover.calendar.start(1), "to_date": rollover.following.start(1)}
        roll = workspace.roll_set.create(**dates, last_count=last_count_id(workspace), by=by)
        # An order that is now expected later may leave no room for a pin, and then nothing could be planned.
        planned_case(workspace)
        update_ratings(workspace, by=by)
    return roll


def _settle_overdue(rollover: Rollover, by: User) -> None:
    alike: defaultdict[tuple[PurchaseOrder, str], list[int]] = defaultdict(list)
    for each in rollover.overdue:
        if each.line:
            alike[each.line.order, rollover.answers.overdue[each.key]].append(each.line.pk)
    for (order, answer), ids in alike.items():
        if answer == NEVER:
            close_short(order, f"Given up at the start of {rollover.following.label(1)}.", ids, by=by)
        else:
            expect(order, max(rollover.following.end(int(answer)), order.issued_on), ids, by=by)
