"""A supplier lets the hospital down: record the incident, settle the orders that it hits, and plan again."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

from django.utils import timezone

from optimizer import Options
from optimizer.days import ONE_DAY
from optimizer.errors import BadInput
from optimizer.text import some_of
from procurement.accounts.access import BadField, Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.catalog.changes import editing
from procurement.catalog.models import Incident, Product, Settings, Supplier
from procurement.ledger.models import AWAITED, MAX_REASON, OrderLine, PurchaseOrder
from procurement.ordering import receiving
from procurement.ordering.awaited import Deliveries, line_key
from procurement.ordering.covered_orders import chosen_fates, covered_orders, settle_orders
from procurement.ordering.incident_text import first_day_of, first_open_day, last_day_of, reported
from procurement.ordering.problem_report import Outage, Report, Trouble, named_products, products_with_capacity
from procurement.ordering.validation import checked_text
from procurement.periods import day_text
from procurement.planning.models import Run
from procurement.planning.runs import request_run

ACTION = "report a problem"
# The notes of a run that begin with this say what was reported. The approver reads them on the plan.
REPORTED = "Reported: "


def report_problem(supplier: Supplier, report: Report, *, by: User) -> Run:
    """Record a problem and queue a new plan. If no plan can be asked for, nothing is stored.

    Args:
        supplier: Who has the problem.
        report: What the problem is, and what becomes of the open orders that it covers.
        by: A buyer.
    """
    with workspace_lock(supplier.workspace, by):
        return plan_again(supplier.workspace, by=by, after=record_problem(supplier, report, by=by))


def record_problem(supplier: Supplier, report: Report, *, by: User) -> list[str]:
    """Store the incident and settle the orders that it covers, with no new plan. Says in sentences what was done.

    Args:
        supplier: Who has the problem.
        report: What the problem is, and what becomes of the open orders that it covers.
        by: A buyer.
    """
    require_role(by, supplier.workspace, Role.BUYER, ACTION)
    with editing(supplier.workspace, by):
        covered = covered_orders(supplier, report)
        fates = chosen_fates(report, covered)
        sentence, *remarks = _store(supplier, report)
        return [f"{sentence}.", *remarks, *settle_orders(supplier, report, fates, sentence, by)]


def plan_again(workspace: Workspace, *, by: User, after: Sequence[str] = ()) -> Run:
    """Queue a plan that keeps what is on order and decides the rest, with no order placed in a period that is over.

    Args:
        workspace: Whose data is planned.
        by: A buyer.
        after: Sentences on what was reported, which the plan keeps.
    """
    with workspace_lock(workspace, by):
        settings = Settings.of(workspace)
        calendar = settings.calendar_or_today
        as_of = 1 if settings.plans_from_today else max(1, calendar.period_at(timezone.localdate()))
        if as_of > settings.horizon():
            last = calendar.label(settings.horizon())
            raise BadInput([f"No plan can be made: the last period, {last}, is over. Start the next period first."])
        run = request_run(workspace, Options(as_of=as_of), by=by)
        run.notes = [*(REPORTED + sentence for sentence in after), *run.notes]
        run.save(update_fields=["notes"])
    return run


def mark_late(
    order: PurchaseOrder, day: date, outage: Outage | None, line_ids: Collection[int] | None = None, *, by: User
) -> list[str]:
    """Like `receiving.expect`, and record that the supplier cannot deliver before. Says what was done.

    Args:
        order: An open order.
        day: When its lines are now expected.
        outage: It must end before that day, so that the lines still count. With None, only the order changes.
        line_ids: Ids of the order's lines. None stands for all that are awaited. With an outage, it leaves out those
            that are expected later still, since being late must not bring a line forward.
        by: A buyer.
    """
    with workspace_lock(order.workspace, by):
        lines = _awaited_lines(order, line_ids)
        if outage and line_ids is None and any(line.expected_on < day for line in lines):
            lines = [line for line in lines if line.expected_on <= day]
            line_ids = [line.pk for line in lines]
        receiving.expect(order, day, line_ids, by=by)
        if outage is None:
            return []
        if outage.until and outage.until >= day:
            raise BadField("until", f"must be before {day_text(day)}, when the order is now expected.")
        keys = {line_key(line.pk) for line in lines}
        if any(each.key in keys for each in Deliveries(_supplier_of(order)).stopped()):
            cause = f"an earlier incident says that {order.supplier_name} cannot deliver then. End that one first."
            raise BadField("expected_on", cause)
        is_put_off = day > timezone.localdate() and any(line.expected_on < day for line in lines)
        if outage.until is None and not is_put_off:
            return ["It is not put off to a day that is yet to come, so no incident was recorded."]
        outage = replace(outage, until=outage.until or day - ONE_DAY)
        return _record_outage(order, lines, Trouble.IS_LATE, outage, f"{order} is late.", by)


def mark_undeliverable(
    order: PurchaseOrder,
    reason: str,
    outage: Outage | None,
    line_ids: Collection[int] | None = None,
    *,
    by: User,
    cancel: bool = False,
) -> list[str]:
    """Like `receiving.close_short`, and record that the supplier cannot deliver. Says what was done.

    Args:
        order: An open order.
        reason: Why it will not come.
        outage: For how long, and for which products. With None, only the order changes.
        line_ids: Ids of the order's lines. None stands for all that are awaited.
        by: A buyer.
        cancel: Cancel the whole order instead, as `receiving.cancel_order` does.
    """
    with workspace_lock(order.workspace, by):
        lines = _awaited_lines(order, None if cancel else line_ids)
        if cancel:
            receiving.cancel_order(order, reason, by=by)
        else:
            receiving.close_short(order, reason, line_ids, by=by)
        if outage is None:
            return []
        note = " ".join(f"{order}: {reason}".split())[:MAX_REASON]
        return _record_outage(order, lines, Trouble.CANNOT_DELIVER, outage, note, by)


def end_incident(incident: Incident, *, by: User) -> None:
    """From now on it no longer holds, for any of the products that were reported with it. Orders stay as they are.

    Args:
        incident: If it has not yet held for a whole day or, in plans from the start date, a period, it is removed.
        by: A buyer.
    """
    workspace = incident.workspace
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        settings = Settings.of(workspace)
        calendar = settings.calendar_or_today
        last_day = first_open_day(settings) - ONE_DAY
        for row in _reported_with(incident):
            if last_day_of(row, calendar) <= last_day:
                raise Conflict("This incident is over already.")
            if first_day_of(row, calendar) > last_day or not settings.start_date:
                row.delete()
            else:
                row.to_period = last_day.isoformat()
                row.save(update_fields=["to_period"])


def remove_incident(incident: Incident, *, by: User) -> None:
    """Take back a mistaken incident, for all the products that were reported with it. Orders stay as they are.

    Args:
        incident: One of its rows.
        by: A buyer.
    """
    with workspace_lock(incident.workspace, by):
        require_role(by, incident.workspace, Role.BUYER, ACTION)
        Incident.objects.filter(pk__in=[row.pk for row in _reported_with(incident)]).delete()


def _reported_with(incident: Incident) -> Sequence[Incident]:
    for each in reported(incident.supplier.incident_set.all(), Settings.of(incident.workspace)):
        if incident in each.rows:
            return each.rows
    raise Conflict("This incident has been removed meanwhile.")


def _awaited_lines(order: PurchaseOrder, line_ids: Collection[int] | None) -> list[OrderLine]:
    lines = order.lines.filter(AWAITED)
    return list(lines if line_ids is None else lines.filter(pk__in=line_ids))


def _supplier_of(order: PurchaseOrder) -> Supplier:
    supplier = order.workspace.supplier_set.filter(pk=order.supplier_id).first()
    if supplier is None:
        raise BadInput([f"{order.supplier_name} is no longer among your suppliers, so it can have no incident."])
    return supplier


def _record_outage(
    order: PurchaseOrder, lines: Sequence[OrderLine], kind: Trouble, outage: Outage, note: str, by: User
) -> list[str]:
    supplier = _supplier_of(order)
    codes: list[str] = []
    if not outage.all_products:
        offers = supplier.offer_set.filter(product__in=[line.product_id for line in lines])
        codes = list(offers.values_list("product__code", flat=True).distinct())
        if not codes:
            return [f"{supplier} no longer offers these products, so no incident was needed."]
    report = Report(
        kind, until=outage.until, products=codes, note=note, orders=outage.orders, other_orders=outage.other_orders
    )
    return record_problem(supplier, report, by=by)


def _store(supplier: Supplier, report: Report) -> list[str]:
    """Gives the incident as a sentence with no full stop, and then any remarks on how plans will take it."""
    settings = Settings.of(supplier.workspace)
    calendar = settings.calendar_or_today

    def cell(day: date) -> str:
        """With no start date, the periods begin today."""
        return day.isoformat() if settings.start_date else str(max(1, calendar.period_at(day)))

    if report.until and not settings.start_date:
        if report.until < calendar.start(1):
            raise BadField("until", "is in the past, which needs a start date in the settings.")
        if calendar.period_at(report.until) > settings.horizon():
            report = replace(report, until=None)
    cells = {
        "workspace": supplier.workspace,
        "change": "price" if report.rise else "capacity",
        "value": 1 + report.rise if report.rise else report.share or 0,
        "from_period": cell(report.first_day),
        "to_period": cell(report.until) if report.until else "",
    }
    note = " ".join(checked_text("note", report.note, required=False).split())
    ids = []
    products: Sequence[Product | None] = named_products(supplier, report) or [None]
    for product in products:
        # A button that is pressed twice must not raise a price twice.
        same = supplier.incident_set.filter(**cells, product=product).first()
        ids.append((same or supplier.incident_set.create(**cells, product=product, note=note)).pk)
    sentences = ["; ".join(each.sentence for each in reported(Incident.objects.filter(pk__in=ids), settings))]

    if not settings.plans_from_today and report.until and report.until < calendar.end(calendar.period_at(report.until)):
        period = calendar.label(max(1, calendar.period_at(report.until)))
        sentences.append(f"Plans count whole periods here, so for new orders that holds for all of {period}.")
    if report.kind == Trouble.DELIVERS_LESS:
        offered = supplier.workspace.product_set.filter(pk__in=supplier.offer_set.values("product"))
        limited = set(products_with_capacity(supplier, report))
        if unlimited := [str(each) for each in named_products(supplier, report) or offered if each not in limited]:
            sentences.append(f"That changes nothing for {some_of(unlimited)}, whose offers have no capacity.")
    return sentences
