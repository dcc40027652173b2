"""A plan's headline: what will be spent, and which products are at risk. It has no penalty in it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from optimizer.plan import Line, Plan, Stock, Substitution
from optimizer.text import some_of
from procurement import wording
from procurement.periods import Calendar, day_text

# By product code, each day on which a line reaches the store, with its units.
Arrivals = Mapping[str, Sequence[tuple[date, int]]]


@dataclass(frozen=True)
class AtRisk:
    """The first time that a product is short, or below its target."""

    code: str
    name: str
    level: Stock
    period_label: str
    # The first day with a shortage. Only a plan from today knows it.
    day: date | None = None

    @property
    def when(self) -> str:
        return day_text(self.day) if self.day else self.period_label

    @property
    def since(self) -> str:
        return f"from {self.when}" if self.day else f"in {self.when}"


@dataclass(frozen=True)
class Expiring:
    """The units of a product that expire unused, over all of a plan."""

    code: str
    name: str
    units: int
    periods: str


@dataclass(frozen=True)
class Equivalent:
    """The units of a product's demand that a plan meets with another product."""

    name: str
    substitute_name: str
    units: int
    periods: str

    def __str__(self) -> str:
        return f"{self.substitute_name} stands in for {self.units:,} of {self.name} in {self.periods}"


@dataclass(frozen=True)
class Headline:
    spend: Decimal
    currency: str
    # Both have the earliest first. A product that runs short is not repeated among those below their target.
    short: Sequence[AtRisk]
    below_target: Sequence[AtRisk]
    has_targets: bool
    expiring: Sequence[Expiring] = ()
    equivalents: Sequence[Equivalent] = ()

    @classmethod
    def of(cls, plan: Plan, names: Mapping[str, str], calendar: Calendar, currency: str) -> "Headline":
        arrivals = arrivals_of(plan.orders, plan.substitutions)
        short, below_target = products_at_risk(plan.stock, arrivals, names, calendar, plan.today)
        has_targets = any(level.target for level in plan.stock)
        expiring = expiring_of(plan.stock, names, calendar)
        equivalents = equivalents_of(plan.substitutions, names, calendar)
        return cls(plan.spend, currency, short, below_target, has_targets, expiring, equivalents)

    @property
    def facts(self) -> list[tuple[str, str]]:
        """As labels and text, for a document, an email or a terminal."""
        facts = [("To be spent", wording.money(self.spend, self.currency)), ("Runs short", _listed(self.short))]
        if self.has_targets:
            facts.append(("Only below target", _listed(self.below_target)))
        if self.expiring:
            lost = [f"{each.units:,} of {each.name} in {each.periods}" for each in self.expiring]
            facts.append(("Expires unused", some_of(lost)))
        if self.equivalents:
            facts.append(("Relies on equivalents", some_of(list(map(str, self.equivalents)))))
        return facts


def expiring_of(stock: Iterable[Stock], names: Mapping[str, str], calendar: Calendar) -> list[Expiring]:
    """The earliest first."""
    by_product = defaultdict(list)
    for level in sorted((level for level in stock if level.expired), key=lambda level: level.period):
        by_product[level.product].append(level)
    return [
        Expiring(code, names[code], sum(level.expired for level in own), _span(own[0].period, own[-1].period, calendar))
        for code, own in by_product.items()
    ]


def equivalents_of(
    substitutions: Iterable[Substitution], names: Mapping[str, str], calendar: Calendar
) -> list[Equivalent]:
    """The earliest first."""
    by_pair = defaultdict(list)
    for each in sorted(substitutions, key=lambda each: each.period):
        by_pair[each.product, each.substitute].append(each)
    return [
        Equivalent(
            names[code],
            names[other],
            sum(each.quantity for each in own),
            _span(own[0].period, own[-1].period, calendar),
        )
        for (code, other), own in by_pair.items()
    ]


def _span(first: int, last: int, calendar: Calendar) -> str:
    return calendar.label(first) if first == last else f"{calendar.label(first)} to {calendar.label(last)}"


def _listed(products: Sequence[AtRisk]) -> str:
    return some_of([f"{each.name} {each.since}" for each in products]) or "Nothing"


def arrivals_of(
    lines: Iterable[Line], substitutions: Iterable[Substitution] = ()
) -> defaultdict[str, list[tuple[date, int]]]:
    """To the product that it helps, a substitution is like a delivery."""
    arrivals: defaultdict[str, list[tuple[date, int]]] = defaultdict(list)
    for each in substitutions:
        arrivals[each.product] += [(stretch.first_day, stretch.quantity) for stretch in each.days]
    for line in lines:
        if line.arrives_on:
            arrivals[line.product].append((line.arrives_on, line.quantity))
    return arrivals


def products_at_risk(
    stock: Iterable[Stock], arrivals: Arrivals, names: Mapping[str, str], calendar: Calendar, today: date | None
) -> tuple[list[AtRisk], list[AtRisk]]:
    """The products that run short, and the others that fall below their target. `stock` runs forward in time."""
    short: dict[str, AtRisk] = {}
    below: dict[str, AtRisk] = {}
    for level in stock:
        code = level.product
        if level.short and code not in short:
            day = first_short_day(level, arrivals, calendar, today)
            short[code] = AtRisk(code, names[code], level, calendar.label(level.period), day)
        elif (level.closing < level.target or level.dipped) and code not in below:
            below[code] = AtRisk(code, names[code], level, calendar.label(level.period))
    only_below = [each for each in below.values() if each.code not in short]
    return _earliest_first(short.values()), _earliest_first(only_below)


def _earliest_first(products: Iterable[AtRisk]) -> list[AtRisk]:
    return sorted(products, key=lambda each: (each.level.period, each.day or date.min, -each.level.short))


def first_short_day(level: Stock, arrivals: Arrivals, calendar: Calendar, today: date | None) -> date | None:
    """The first day of a period on which a whole unit is missing, with use spread evenly over the days.

    It is None unless the plan begins `today`, since other plans do not count days.
    """
    if today is None:
        return None
    first = max(today, calendar.start(level.period))
    last = calendar.end(level.period)
    arriving: Counter[int] = Counter()
    for day, units in arrivals.get(level.product, ()):
        if first <= day <= last:
            arriving[(day - first).days] += units
    # What the period opened with follows from how it closed.
    available = level.closing + level.required - level.short - arriving.total()
    days = (last - first).days + 1
    for elapsed in range(days):
        available += arriving[elapsed]
        if level.required * (elapsed + 1) // days > available:
            return first + timedelta(elapsed)
    return last
