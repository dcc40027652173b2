"""How a plan differs from another plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from procurement import wording
from procurement.casefile.differences import Difference, changed_rows
from procurement.ledger.case import orders_stamp
from procurement.planning.cache import cached_for_plan
from procurement.planning.like_for_like import Bought, LeftOut, LikeForLike
from procurement.planning.models import Plan
from procurement.planning.staleness import moved


def input_differences(a: Plan, b: Plan) -> list[Difference]:
    """How the data that `b` was made from differs from that of `a`."""
    if a.snapshot_id == b.snapshot_id:
        return []
    if new_start_date := moved(a.dated_calendar, b.dated_calendar):
        return new_start_date
    return changed_rows(a.snapshot.tables, b.snapshot.tables, a.scenario, b.scenario)


@dataclass(frozen=True)
class Pair:
    label: str
    before: Decimal
    after: Decimal

    @property
    def change(self) -> Decimal:
        return self.after - self.before


def cost_pairs(a: Plan, b: Plan) -> list[Pair]:
    """Each cost that either plan has, and then the total with its penalties."""
    return [*_pairs(a, b, wording.COST_LABELS), Pair("Total cost", a.total_cost, b.total_cost)]


@dataclass(frozen=True)
class SpendComparison:
    """The one figure that every page gives for how much more a plan spends than another."""

    pair: Pair
    # Each plan's whole spend, with these added, is its side of the pair. Empty if the plans are compared whole.
    adjustments: list[Pair]
    # A sentence for each adjustment.
    notes: list[str]
    # Such as "EUR 600.00 more than". None if the plans are in different currencies.
    in_words: str | None


def compare_spend(a: Plan, b: Plan) -> SpendComparison:
    key = f"spend-against:{a.pk}:{b.dated_calendar.start_date}:{orders_stamp(b.workspace).replace(' ', ':')}"
    comparison: SpendComparison = cached_for_plan(b, key, lambda: _compare_spend(a, b))
    return comparison


def _compare_spend(a: Plan, b: Plan) -> SpendComparison:
    both = LikeForLike(a, b, needs_lines=False)
    adjustments = []
    notes = []
    for reason in LeftOut:
        amounts = [both.left_out[plan][reason] for plan in (a, b)]
        if any(amounts):
            adjustments.append(Pair(reason.label, -amounts[0], -amounts[1]))
        for plan, amount in zip((a, b), amounts, strict=True):
            if amount:
                money = wording.money(abs(amount), plan.currency)
                notes.append(reason.sentence.format(amount=money, plan=plan, other=b if plan is a else a))
    # These costs are stored only for a whole plan, so the share of the lines that are left out is not known.
    fees = [plan.total_spend - plan.spend for plan in (a, b)]
    if adjustments and any(fees):
        adjustments.append(Pair("Less transport, ordering and delivery", -fees[0], -fees[1]))
        notes.append("Only the goods are compared, without transport, ordering and delivery.")
    pair = Pair(
        "Compared like for like" if adjustments else "To be spent",
        a.total_spend + sum(each.before for each in adjustments),
        b.total_spend + sum(each.after for each in adjustments),
    )
    is_comparable = a.currency.casefold() == b.currency.casefold()
    in_words = wording.more_or_less(pair.change, b.currency) if is_comparable else None
    return SpendComparison(pair, adjustments, notes, in_words)


def spend_pair(a: Plan, b: Plan) -> Pair:
    return compare_spend(a, b).pair


def spend_pairs(a: Plan, b: Plan) -> list[Pair]:
    """The parts of the spend that either plan has."""
    return _pairs(a, b, wording.SPEND_LABELS)


def unpaid_pairs(a: Plan, b: Plan) -> list[Pair]:
    """Holding and the penalties, where either plan has them."""
    return _pairs(a, b, wording.UNPAID_LABELS)


def _pairs(a: Plan, b: Plan, labels: Mapping[str, str]) -> list[Pair]:
    before = a.cost_by_name
    after = b.cost_by_name
    return [Pair(label, before[name], after[name]) for name, label in labels.items() if before[name] or after[name]]


@dataclass(frozen=True)
class LineDifference:
    product: str
    supplier: str
    period: int
    kind: str
    before: int
    after: int
    change: int
    amount_change: Decimal


def line_differences(a: Plan, b: Plan, *, by_code: bool = False) -> list[LineDifference]:
    """The orders that differ. Lines for one product, supplier, period and kind are taken together.

    With a plan from today, what `LikeForLike` leaves out is no difference. Two plans from their start dates are
    compared period by period, from the first period of `b` on.

    Args:
        a: The plan before.
        b: The plan after. Periods are numbered as in this plan.
        by_code: Give the codes of products and suppliers, instead of their names.
    """
    as_they_stand = not (a.today or b.today)
    both = LikeForLike(a, b, as_they_stand=as_they_stand)
    old = {cell: bought for cell, bought in both.bought[a].items() if cell.period > 0 or not as_they_stand}
    new = both.bought[b]
    products = {} if by_code else both.product_names
    suppliers = {} if by_code else both.supplier_names
    found = []
    nothing = Bought()
    for cell in sorted(old | new, key=lambda cell: (cell.product, cell.supplier, cell.period, cell.kind)):
        before = old.get(cell, nothing)
        after = new.get(cell, nothing)
        if before == after:
            continue
        found.append(
            LineDifference(
                product=products.get(cell.product, cell.product),
                supplier=suppliers.get(cell.supplier, cell.supplier),
                period=cell.period,
                kind=cell.kind,
                before=before.units,
                after=after.units,
                change=after.units - before.units,
                amount_change=after.amount - before.amount,
            )
        )
    return found
