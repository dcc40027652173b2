"""On-time, fill and rejection rates. Each is pooled over deliveries, so a time without orders weighs nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db.models import BigIntegerField, Count, F, Q, QuerySet, Sum
from django.db.models.functions import Coalesce, Least
from django.utils import timezone

from procurement.accounts.models import Workspace
from procurement.ledger.models import AWAITED, OrderLine
from procurement.periods import Calendar
from procurement.scorecards.models import MEASURES, Delivery


@dataclass
class Rate:
    part: int = 0
    whole: int = 0
    deliveries: int = 0

    @property
    def value(self) -> float | None:
        return self.part / self.whole if self.whole else None


@dataclass
class Scorecard:
    name: str
    # Both None for a supplier that only the history names.
    supplier_id: int | None = None
    code: str | None = None
    rates: dict[str, Rate] = field(default_factory=lambda: {measure: Rate() for measure in MEASURES})


def scorecards(workspace: Workspace, months: int | None = None) -> list[Scorecard]:
    """Measure each supplier's rates, from the uploaded history and from the receipts of purchase orders.

    Args:
        workspace: The workspace.
        months: Count only what was due in this many past months. A supplier with nothing due in that time keeps
            its rates of all time.
    """
    cards = _cards(workspace, date.min)
    if months:
        recent = _cards(workspace, Calendar("month", timezone.localdate()).start(1 - months))
        for key, card in recent.items():
            cards[key].rates |= {measure: rate for measure, rate in card.rates.items() if rate.whole}
    return list(cards.values())


def _cards(workspace: Workspace, since: date) -> dict[int | str, Scorecard]:
    suppliers = list(workspace.supplier_set.order_by("pk"))
    cards: dict[int | str, Scorecard] = {each.pk: Scorecard(str(each), each.pk, each.code) for each in suppliers}
    ids_by_name = defaultdict(list)
    for supplier in suppliers:
        ids_by_name[supplier.name].append(supplier.pk)
    # A history names a supplier by its code, or by a name that no other supplier has.
    ids = {name: pks[0] for name, pks in ids_by_name.items() if len(pks) == 1}
    ids |= {supplier.code: supplier.pk for supplier in suppliers}

    def card_of(name: str, pk: int | None = None) -> Scorecard:
        key = pk if pk in cards else ids.get(name, name)
        return cards.setdefault(key or name, Scorecard(name))

    source: Callable[[Workspace, date], Iterator[tuple[str, Iterable[Any]]]]
    for source in (_history_sums, _receipt_sums):
        for measure, rows in source(workspace, since):
            for *supplier, part, whole, deliveries in rows:
                rate = card_of(*supplier).rates[measure]
                rate.part += int(part or 0)
                rate.whole += int(whole or 0)
                rate.deliveries += deliveries
    return cards


def _sums(rows: QuerySet[Any], by: list[str], part: Any, whole: Any) -> Any:
    """For each group of `by`: its values, the rate's numerator and denominator, and the number of rows."""
    return rows.values_list(*by).annotate(part=part, whole=whole, deliveries=Count("pk")).order_by(*by)


def _history_sums(workspace: Workspace, since: date) -> Iterator[tuple[str, Iterable[Any]]]:
    delivered_or_late = Q(delivered_on__isnull=False) | Q(due_date__lt=timezone.localdate())
    rows = workspace.delivery_set.filter(delivered_or_late, due_date__gte=since)
    by = ["supplier"]
    yield "on_time", _sums(rows, by, Count("pk", filter=Q(delivered_on__lte=F("due_date"))), Count("pk"))
    accepted = Least(Coalesce("delivered", 0) - Coalesce("rejected", 0), "ordered", output_field=BigIntegerField())
    sized = rows.filter(Q(delivered__isnull=False) | Q(delivered_on=None), ordered__gt=0, order="")
    yield "fill", _sums(sized, by, Sum(accepted), Sum("ordered"))
    yield "fill", _filled_by_line(workspace, since)
    inspected = rows.filter(delivered__gt=0, rejected__isnull=False)
    yield "rejection", _sums(inspected, by, Sum("rejected"), Sum("delivered"))


def _filled_by_line(workspace: Workspace, since: date) -> Iterator[tuple[str, int, int, int]]:
    """For each order line of the history: its supplier, the units accepted and ordered, and 1 for the line itself.

    A line counts once each of its rows is delivered or past due. Its last due date decides whether it is recent.
    """
    parts: defaultdict[tuple[str, str, str], list[Delivery]] = defaultdict(list)
    for row in workspace.delivery_set.exclude(order="").order_by("due_date", "pk").iterator():
        parts[row.supplier, row.order, row.product].append(row)
    today = timezone.localdate()
    for (supplier, _, product), rows in parts.items():
        for ordered, line in _order_lines(rows, is_one_product=bool(product)).items():
            is_awaited = any(row.delivered_on is None and row.due_date >= today for row in line)
            is_unknown = any(row.delivered_on is not None and row.delivered is None for row in line)
            if ordered and line[-1].due_date >= since and not is_awaited and not is_unknown:
                accepted = sum((row.delivered or 0) - (row.rejected or 0) for row in line)
                yield supplier, min(accepted, ordered), ordered, 1


def _order_lines(rows: list[Delivery], *, is_one_product: bool) -> dict[int, list[Delivery]]:
    """The rows of one order, by the units ordered.

    Each part of a line repeats the units ordered, or leaves them blank. Where the rows name their product, a later
    part may also give just the units that were still owed. Where they do not, another quantity is another line.
    """
    largest = max(row.ordered or 0 for row in rows)
    lines = defaultdict(list)
    ordered = largest
    for row in rows:
        if not is_one_product:
            ordered = row.ordered or ordered
        lines[ordered].append(row)
    return lines


def _receipt_sums(workspace: Workspace, since: date) -> Iterator[tuple[str, Iterable[Any]]]:
    received = workspace.receiptline_set.filter(receipt__reversed_by=None, line__due_date__gte=since)
    by = ["line__order__supplier_code", "line__order__supplier_id"]
    in_time = Q(receipt__received_on__lte=F("line__due_date"), accepted__gt=0)
    yield "on_time", _sums(received.filter(receipt__is_return=False), by, Count("pk", filter=in_time), Count("pk"))
    # A return moves units from accepted to one of the other two, so the units delivered stay as they were.
    delivered = Sum(F("accepted") + F("rejected") + F("returned_sound"))
    yield "rejection", _sums(received, by, Sum("rejected"), delivered)

    lines = workspace.orderline_set.filter(due_date__gte=since, quantity__gt=0).exclude(
        ending=OrderLine.Ending.CANCELLED
    )
    by = ["order__supplier_code", "order__supplier_id"]
    past = Q(due_date__lt=timezone.localdate())
    # A line of which nothing has come by its date is one late delivery.
    yield (
        "on_time",
        _sums(lines.filter(past, accepted=0, rejected=0, returned_sound=0), by, Sum("accepted"), Count("pk")),
    )
    filled = Least(F("accepted") + F("returned_sound"), "quantity", output_field=BigIntegerField())
    yield "fill", _sums(lines.filter(past | ~AWAITED), by, Sum(filled), Sum("quantity"))
