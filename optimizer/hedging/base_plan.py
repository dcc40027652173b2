"""From the decisions of a hedge to a checked plan."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from optimizer.checker import check_plan
from optimizer.engines.settling import settle
from optimizer.hedging.futures import Decisions
from optimizer.options import Options
from optimizer.parts import Item, Part, PartResult, Pick
from optimizer.plan import Line, Plan
from optimizer.prepare.bundles import Bundle, by_product
from optimizer.prepare.preparation import prepare
from optimizer.problem import Problem
from optimizer.results.assembly import assemble
from optimizer.results.reasons import taken_by_interval
from optimizer.run.solve_bundle import outcome_of


def settled(bundle: Bundle, part: Part, decisions: Decisions) -> PartResult | None:
    """None if the decisions break a rule, or have a line that a fresh plan cannot have."""
    lines = by_product(line for line in decisions.orders if not (line.committed or line.pinned))
    picks = [_picks(item, lines[item.product]) for item in part.items]
    if any(len(own) < len(lines[item.product]) for item, own in zip(part.items, picks, strict=True)):
        return None
    short = defaultdict(list)
    for level in decisions.stock:
        short[level.product].append(level.short)
    # A plan from today never holds stock back, so its shortages follow from its lines.
    shortages = () if bundle.problem.days else [short[item.product] for item in part.items]
    linked = (item for item in part.items if item.substitutes)
    taken = {item.product: taken_by_interval(bundle.builder, item, decisions.substitutions) for item in linked}
    return settle(part, picks, shortages, taken)


def _picks(item: Item, lines: Iterable[Line]) -> list[Pick]:
    units = {(line.supplier, line.period, line.kind, line.due_date): line.quantity for line in lines}
    picks = []
    for s, slot in enumerate(item.slots):
        for c, choice in enumerate(slot.choices):
            quantity = units.get((slot.supplier, slot.period, choice.kind, slot.due_date), 0)
            if choice.least <= quantity <= choice.most:
                picks.append(Pick(s, c, quantity))
    return picks


class BasePlans:
    """Makes plans with no scenario that may order for the problem's futures too."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.options = options
        self.prepared = prepare(problem, replace(options, hedged=True))
        self.bundle = self.prepared.bundle(self.prepared.groups)
        self.parts = list(self.bundle.parts())

    def allows(self, by_block: Sequence[Decisions]) -> bool:
        return all(self._results(by_block))

    def plan(self, by_block: Sequence[Decisions], plain: Plan, engines: tuple[str, ...]) -> Plan:
        """Its bound and its gap compare it with the cheapest plan, which `plain` is or comes near to."""
        outcomes = {}
        for group, part, result in zip(self.prepared.groups, self.parts, self._results(by_block), strict=True):
            assert result, "callers ask `allows` first"
            outcomes[group.index] = outcome_of(
                self.bundle, part, replace(result, bound=result.objective, engines=engines)
            )
        plan = assemble(self.prepared, outcomes)
        gap = Fraction(plan.objective - plain.bound) / Fraction(plan.objective or 1)
        status = "optimal" if gap <= Fraction(str(self.options.gap)) else "feasible"
        plan = replace(plan, bound=plain.bound, gap=float(gap), status=status)  # type: ignore[arg-type]
        check_plan(self.problem, self.options, plan)
        return plan

    def _results(self, by_block: Sequence[Decisions]) -> Iterable[PartResult | None]:
        of_product = {level.product: each for each in by_block for level in each.stock}
        for part in self.parts:
            own = {id(of_product[item.product]): of_product[item.product] for item in part.items}
            yield settled(self.bundle, part, Decisions.joined(list(own.values())))
