"""What the documents of a plan say, whatever their format."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from optimizer.money import amount, exact
from optimizer.plan import Line, Plan
from procurement import wording
from procurement.casefile.case import Case, digest_of
from procurement.casefile.conversion import build_problem
from procurement.periods import Calendar, day_text
from procurement.reports.documents.tables import Kind, Table
from procurement.reports.headline import Headline, arrivals_of, first_short_day
from procurement.reports.naming import with_names


@dataclass(frozen=True)
class Record:
    """What the portal knows of a plan beyond its figures."""

    title: str
    facts: Sequence[tuple[str, str]]
    approvals: Sequence[tuple[str, str, str, str]] = ()

    @classmethod
    def of_a_file(cls, plan: Plan) -> "Record":
        facts = [("Version", "None: this plan was made outside the portal"), ("Digest", digest_of(plan.to_json()))]
        return cls("Order plan", facts)


@dataclass(frozen=True)
class Document:
    """A plan as the facts and tables that every format shows.

    Attributes:
        case: The case that the plan was made from.
        plan: The plan.
        record: Its title, and what the portal knows of it. Outside the portal, use `Record.of_a_file(plan)`.
    """

    case: Case
    plan: Plan
    record: Record

    @cached_property
    def _products(self) -> dict[str, str]:
        return self.case.names("products", "product")

    @cached_property
    def _suppliers(self) -> dict[str, str]:
        return self.case.names("suppliers", "supplier")

    @cached_property
    def _calendar(self) -> Calendar:
        return Calendar.of(self.case.settings)

    @property
    def _amount_heading(self) -> str:
        currency = self.case.settings["currency"]
        return f"Amount ({currency})" if currency else "Amount"

    @cached_property
    def headline(self) -> Headline:
        return Headline.of(self.plan, self._products, self._calendar, self.case.settings["currency"] or "")

    @cached_property
    def warnings(self) -> list[str]:
        return with_names(self.plan.warnings, self._products, self._suppliers, self._calendar)

    @property
    def facts(self) -> list[tuple[str, str]]:
        plan = self.plan
        required = sum(level.required for level in plan.stock)
        short = sum(level.short for level in plan.stock)
        return [
            *self.headline.facts,
            *self.record.facts,
            ("Planned for", plan.scenario or wording.NO_SCENARIO),
            ("Orders", f"{wording.MODE_NAMES[plan.mode]}, from {wording.new_orders_from(plan, self._calendar)}"),
            *([("Planned from", day_text(plan.today))] if plan.today else []),
            ("Proof", wording.proof(plan.status, plan.gap, plan.mode)),
            ("Fill rate", f"{wording.fill_rate(required, short)}, with {short:,} units short"),
        ]

    @property
    def approvals(self) -> Table:
        columns: dict[str, Kind] = {"Step": "text", "By": "name", "When": "text", "Comment": "prose"}
        return Table("Approvals", columns, self.record.approvals)

    @property
    def costs(self) -> Table:
        columns: dict[str, Kind] = {"Cost": "name", self._amount_heading: "money"}
        return Table("Spend", columns, [*self._costs(wording.SPEND_LABELS), ("To be spent", self.plan.spend)])

    @property
    def unpaid_costs(self) -> Table:
        columns: dict[str, Kind] = {wording.UNPAID: "name", self._amount_heading: "money"}
        return Table("Holding and penalties", columns, self._costs(wording.UNPAID_LABELS))

    def _costs(self, labels: Mapping[str, str]) -> list[tuple[str, Decimal]]:
        return [(label, self.plan.costs[name]) for name, label in labels.items() if self.plan.costs[name]]

    @property
    @exact
    def suppliers(self) -> Table:
        spend: dict[str, Decimal] = {}
        for line in self.plan.orders:
            spend[line.supplier] = spend.get(line.supplier, Decimal(0)) + line.quantity * line.unit_price
        lines = Counter(line.supplier for line in self.plan.orders)
        rows = [
            (self._suppliers[code], lines[code], amount(spend[code]))
            for code in sorted(spend, key=lambda code: -spend[code])
        ]
        return Table("Spend by supplier", {"Supplier": "name", "Lines": "units", self._amount_heading: "money"}, rows)

    @cached_property
    def orders(self) -> Table:
        return self._lines("Orders", self.plan.orders)

    @property
    def cut(self) -> Table:
        return self._lines(wording.cut_title(self.plan.scenario, bool(self.case.tables["incidents"])), self.plan.cut)

    def _lines(self, title: str, lines: Sequence[Line]) -> Table:
        problem = build_problem(self.case, self.plan.today) if lines else None
        label = self._calendar.label

        def pack_size(line: Line) -> int:
            offer = problem.offer(line.product, line.supplier, line.period) if problem else None
            return offer.pack_size if offer else 1

        columns: dict[str, Kind] = {
            "Product": "name",
            "Product code": "text",
            "Supplier": "name",
            "Supplier code": "text",
            "Supplier's item code": "text",
            "Place in": "period",
            "Order by": "date",
            "Due": "period",
            "Arrives on": "date",
            "Kind": "kind",
            "Quantity": "units",
            "Pack size": "units",
            "Unit price": "price",
            self._amount_heading: "money",
        }
        rows = [
            (
                self._products[line.product],
                line.product,
                self._suppliers[line.supplier],
                line.supplier,
                line.supplier_sku,
                label(line.place_in),
                wording.order_by(line, self._calendar),
                label(line.period),
                line.arrives_on,
                wording.line_kind(line),
                line.quantity,
                pack_size(line),
                line.unit_price,
                line.amount,
            )
            for line in lines
        ]
        return Table(title, columns, rows).without(() if self.plan.today else ["Arrives on"])

    @property
    def shortages(self) -> Table:
        label = self._calendar.label
        levels = {(level.product, level.period): level for level in self.plan.stock if level.short}
        arrivals = arrivals_of(self.plan.orders, self.plan.substitutions)
        rows = [
            (
                self._products[each.product],
                label(each.period),
                first_short_day(levels[each.product, each.period], arrivals, self._calendar, self.plan.today),
                each.short,
                wording.causes_text(each.causes, self._suppliers),
            )
            for each in self.plan.shortages
        ]
        columns: dict[str, Kind] = {"Product": "name", "Period": "text", "From": "date", "Short": "units"}
        return Table("Shortages", columns | {"Why": "prose"}, rows).without(() if self.plan.today else ["From"])

    @property
    def stock(self) -> Table:
        label = self._calendar.label
        columns: dict[str, Kind] = {"Product": "name", "Product code": "text", "Period": "text"}
        columns |= {
            "Required": "units",
            "Closing stock": "units",
            "Short": "units",
            "Target": "units",
            "Expired": "units",
        }
        rows = [
            (
                self._products[each.product],
                each.product,
                label(each.period),
                each.required,
                each.closing,
                each.short,
                each.target,
                each.expired,
            )
            for each in self.plan.stock
        ]
        shown = {"Target": self.headline.has_targets, "Expired": self.headline.expiring}
        return Table("Stock", columns, rows).without([name for name, is_shown in shown.items() if not is_shown])

    @property
    def substitutions(self) -> Table:
        columns: dict[str, Kind] = {"Product": "name", "Met with": "name", "Period": "text", "Units": "units"}
        rows = [
            (
                self._products[each.product],
                self._products[each.substitute],
                self._calendar.label(each.period),
                each.quantity,
            )
            for each in self.plan.substitutions
        ]
        return Table("Equivalents", columns, rows)
