"""A protected plan as an insurance quote: what it costs if nothing happens, and what it saves if something does."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from optimizer.analyses.protection import Changed, Level, Protection
from optimizer.analyses.study import Future
from optimizer.money import ZERO
from optimizer.text import counted, some_of
from procurement import wording
from procurement.reports.documents.tables import Kind, Table
from procurement.reports.findings.report import WEIGHED, Names, Report, bar_chart

LEVELS = {"cheapest": "Cheapest", "balanced": "Balanced", "safest": "Safest"}
NOTHING = "Nothing happens"
# A saving of less than this share of the expected objective is not worth a change of plan.
WORTH_MENTIONING = Decimal("0.0005")
# With a wider gap, finding nothing does not show that there is nothing.
TOO_WIDE_TO_TELL = 0.02


def protection_report(result: Protection, names: Names) -> Report:
    """Report what protection costs and saves.

    Args:
        result: The plans. The first is the cheapest.
        names: The names, currency and calendar of the case.
    """
    cheapest, *protected = result.levels
    best = min(result.levels, key=lambda level: level.expected)
    is_worth_it = cheapest.expected - best.expected > WORTH_MENTIONING * cheapest.expected
    notes = [
        *(note for level in protected for note in _where_it_is_worse(result, level)),
        "In each future, what was ordered before the news stands, and the rest is planned again. A plan that prevents "
        "a shortage spends more there, because it buys the units that the cheapest plan goes without.",
        "A future's chance is that of being the first trouble to come. The chance that nothing happens is "
        f"{1 - sum((each.chance for each in result.futures), ZERO):.1%}.",
        _on_the_proof(best),
    ]
    if result.untried and protected:
        notes.insert(0, _on_untried(result, best if is_worth_it else protected[-1]))
    tables = [
        _quote(result, names),
        _by_future("In each future", result, result.futures, names),
        _prevented_shortages(result, names),
        *(_what_changes(level, names) for level in protected),
        _by_future("At other times and of other lengths, which no plan was made for", result, result.untried, names),
        _weighed(result),
    ]
    finding = _finding(result, best, names) if is_worth_it else _not_worth_it(result, names)
    return Report(finding, notes, result.warnings, tables, _chart(result, names))


def _on_the_proof(level: Level) -> str:
    name = LEVELS[level.caution].lower()
    gap = wording.gap_text(level.gap)
    if level.gap <= TOO_WIDE_TO_TELL:
        return f"Over all futures, the {name} plan is proven within {gap} of the best possible."
    return (
        f"The {name} plan does what these figures say, but a better protection may exist: over all futures, it is "
        f"proven only within {gap} of the best possible."
    )


def _where_it_is_worse(result: Protection, level: Level) -> Iterator[str]:
    if worse := [f"“{each.name}”" for each in result.futures if _prevented(result, level, each) < 0]:
        yield f"The {LEVELS[level.caution].lower()} plan leaves more units short than the cheapest in {some_of(worse)}."


def _price(result: Protection, level: Level, names: Names) -> str:
    return names.more_spend(level.if_nothing_happens.spend - result.levels[0].if_nothing_happens.spend)


def _prevented(result: Protection, level: Level, future: Future) -> int:
    return result.levels[0].played[future.name].units_short - level.played[future.name].units_short


def _finding(result: Protection, level: Level, names: Names) -> str:
    cheapest = result.levels[0]

    def saved(future: Future) -> Decimal:
        return cheapest.played[future.name].objective - level.played[future.name].objective

    future = max(result.futures, key=saved)
    money = cheapest.played[future.name].spend - level.played[future.name].spend
    gains = (
        [f"prevents a shortage of {counted(units, 'unit')}"] if (units := _prevented(result, level, future)) > 0 else []
    )
    gains += [f"saves {names.money(money)}"] if money > 0 else []
    gain = " and ".join(gains) or "keeps more stock on the shelf"
    return (
        f"Protection is worth its price. If nothing happens, the {LEVELS[level.caution].lower()} plan has "
        f"{_price(result, level, names)}. It helps most in “{future.name}”, where it {gain}."
    )


def _not_worth_it(result: Protection, names: Names) -> str:
    verdict = "Protection is not worth its price: at these chances, no plan that was found is clearly better."
    if min(level.gap for level in result.levels) > TOO_WIDE_TO_TELL:
        verdict = "No protection that pays was found, but there may be some. Allow more time, or choose fewer futures."
    if len(result.levels) == 1:
        return verdict
    safest = result.levels[-1]
    price = _price(result, safest, names)
    return f"{verdict} If you want it anyway, the {LEVELS[safest.caution].lower()} plan has {price}."


def _on_untried(result: Protection, level: Level) -> str:
    cheapest = result.levels[0]
    name = LEVELS[level.caution].lower()
    helps = sum(level.played[each.name].objective < cheapest.played[each.name].objective for each in result.untried)
    tried = f"If the same troubles come at other times, the {name} plan does better in {helps} of {len(result.untried)}"
    if level.expected_over(result.untried) < cheapest.expected_over(result.untried):
        return f"{tried}. Weighed by their chances, that is still worth its price."
    return f"{tried}, and is not worth its price. Choose it only if you have reason to expect these very times."


def _quote(result: Protection, names: Names) -> Table:
    cheapest = result.levels[0]
    columns: dict[str, Kind] = {
        "Plan": "text",
        names.in_currency("Spend if nothing happens"): "money",
        names.in_currency("Price of protection"): "money",
        "Units short in the worst future": "units",
        "Products that change": "units",
    }
    rows = [
        (
            LEVELS[level.caution],
            level.if_nothing_happens.spend,
            level.if_nothing_happens.spend - cheapest.if_nothing_happens.spend,
            max(level.played[future.name].units_short for future in result.futures),
            len(level.changes),
        )
        for level in result.levels
    ]
    return Table("From the cheapest to the safest", columns, rows)


def _by_future(title: str, result: Protection, futures: Sequence[Future], names: Names) -> Table:
    columns: dict[str, Kind] = {"Future": "text", "Lasts": "text", "Chance": "percent"}
    columns |= {f"Short with {level.caution}": "units" for level in result.levels}
    columns |= {names.in_currency(f"Spend with {level.caution}"): "money" for level in result.levels}
    rows = []
    for future in _worst_first(result, futures):
        figures = [level.played[future.name] for level in result.levels]
        short = [each.units_short for each in figures]
        spend = [each.spend for each in figures]
        rows.append((future.name, _span(future, names), float(future.chance), *short, *spend))
    return Table(title, columns, rows)


def _worst_first(result: Protection, futures: Sequence[Future]) -> list[Future]:
    return sorted(futures, key=lambda future: -result.levels[0].played[future.name].objective)


def _span(future: Future, names: Names) -> str:
    first = names.calendar.label(min((each.from_period or 1 for each in future.changes), default=1))
    ends = [each.to_period for each in future.changes if each.to_period]
    if not ends or len(ends) < len(future.changes):
        return f"From {first}"
    last = names.calendar.label(max(ends))
    return first if first == last else f"{first} to {last}"


def _prevented_shortages(result: Protection, names: Names) -> Table:
    columns: dict[str, Kind] = {"Future": "text", "Product": "text"}
    columns |= {f"Short with {level.caution}": "units" for level in result.levels}
    rows = []
    for future in _worst_first(result, result.futures):
        by_level = [level.played[future.name].short for level in result.levels]
        for code in sorted({code for short in by_level for code in short}, key=lambda code: names.products[code]):
            if len(set(units := [short.get(code, 0) for short in by_level])) > 1:
                rows.append((future.name, names.products[code], *units))
    return Table("Shortages that protection changes", columns, rows)


def _what_changes(level: Level, names: Names) -> Table:
    rows = [(names.products[each.product], " ".join(_sentences(each, names))) for each in level.changes]
    return Table(f"What the {LEVELS[level.caution].lower()} plan changes", {"Product": "text", "Change": "text"}, rows)


def _sentences(change: Changed, names: Names) -> Iterator[str]:
    if change.more_stock:
        how = "Orders more" if change.more_units >= change.more_stock else "Orders earlier"
        yield f"{how}, and holds up to {change.more_stock:,} more, at the end of {names.calendar.label(change.period)}."
    if change.new_suppliers:
        yield f"Also buys from {some_of([names.suppliers[code] for code in change.new_suppliers])}."
    if change.more_in_emergency:
        yield f"Buys {counted(change.more_in_emergency, 'more unit')} at emergency prices."
    if not (change.more_stock or change.new_suppliers or change.more_in_emergency):
        yield "Moves units between its suppliers or periods."


def _weighed(result: Protection) -> Table:
    cheapest = result.levels[0]
    columns: dict[str, Kind] = {
        "Plan": "text",
        "If nothing happens": "money",
        "Expected": "money",
        "Expected saving": "percent",
    }
    rows = [
        (
            LEVELS[level.caution],
            level.if_nothing_happens.objective,
            level.expected,
            float(1 - level.expected / cheapest.expected) if cheapest.expected else None,
        )
        for level in result.levels
    ]
    return Table(WEIGHED, columns, rows)


def _chart(result: Protection, names: Names) -> dict[str, object]:
    """Shortages if any future has more than the plan itself. Otherwise the spend, above that of the cheapest plan."""
    cheapest = result.levels[0]
    calm = cheapest.if_nothing_happens
    shows_units = any(cheapest.played[each.name].units_short > calm.units_short for each in result.futures)
    futures = _worst_first(result, result.futures)
    if shows_units:
        futures = [each for each in futures if any(level.played[each.name].units_short for level in result.levels)]
    series = {}
    for level in result.levels:
        figures = [level.if_nothing_happens, *(level.played[future.name] for future in futures)]
        series[LEVELS[level.caution]] = [
            Decimal(each.units_short) if shows_units else each.spend - calm.spend for each in figures
        ]
    title = (
        "Units short, in the futures that have a shortage"
        if shows_units
        else names.in_currency("More spend in each future")
    )
    return bar_chart(title, [NOTHING, *(future.name for future in futures)], series)
