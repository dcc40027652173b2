"""Contracts: a ceiling on the value of the lines that they cover, a charge for falling short, and a rebate."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from optimizer.money import ZERO, amount, decimal_text
from optimizer.parts import Choice, Item, Part, Pick, Schedule, Slot
from optimizer.plan import Line
from optimizer.problem import Contract, Problem
from optimizer.rules.base import Addition, Cause, Headroom, Setup
from optimizer.rules.rows import solver_tolerance
from optimizer.rules.shared import ONE, Layout, Row, SharedRule, Variable, value_of


class Standing(NamedTuple):
    """A contract, with what the plan's commitments and pins put under it."""

    contract: Contract
    placed: Decimal
    # The products that must be in its part, whether or not they can have a new line under it.
    products: tuple[str, ...]

    @property
    def before(self) -> Decimal:
        return self.contract.spent + self.placed

    @property
    def room(self) -> Decimal | None:
        return None if self.contract.ceiling is None else max(ZERO, self.contract.ceiling - self.before)

    def covers(self, item: Item, slot: Slot) -> bool:
        return self.contract.covers(item.product, slot.supplier, slot.period, slot.due_date)


class Contracts(SharedRule[list[Standing]]):
    name = "contracts"
    cause = Cause("ceiling", 42, "The contract's ceiling is reached", "Raise the ceiling, or add another supplier.")
    data_type = list[Standing]
    needs_whole_units = True

    def is_used(self, problem: Problem) -> bool:
        return bool(problem.contracts)

    def prepare(self, setup: Setup) -> list[Standing]:
        standings = []
        for contract in setup.problem.contracts:
            lines = covered(contract, setup.placed)
            standing = Standing(contract, value_of_lines(lines), tuple({line.product: 0 for line in lines}))
            if contract.ceiling is not None and standing.before > contract.ceiling:
                setup.notes.append(
                    f'What is spent, placed or pinned under the contract "{contract.contract}" comes to '
                    f"{decimal_text(round(standing.before, 2))}, which is above its ceiling, so no more is ordered "
                    "under it. Raise the ceiling, or reduce the orders."
                )
            if not lines and not any(standing.covers(item, slot) for item in setup.items for slot in item.slots):
                # Its shortfall is charged whatever the plan does, and some part has to bear it.
                standing = standing._replace(products=(setup.items[0].product,))
            standings.append(standing)
        return standings

    def ties(self, item: Item, data: list[Standing]) -> Iterator[Hashable]:
        suppliers = {slot.supplier for slot in item.slots}
        for number, each in enumerate(data):
            may_order = each.contract.supplier in suppliers and any(each.covers(item, slot) for slot in item.slots)
            if may_order or item.product in each.products:
                yield number

    def for_part(self, data: list[Standing], products: Sequence[str], ties: Collection[Hashable]) -> list[Standing]:
        return [each for number, each in enumerate(data) if number in ties]

    def layout(self, part: Part) -> Layout:
        """V <= room; Shortfall >= commitment - before - V; and Rebated <= V, which is 0 unless the rebate is earned"""
        standings = self.data(part)
        by_supplier = defaultdict(list)
        for number, each in enumerate(standings):
            by_supplier[each.contract.supplier].append((number, each))

        def totals_of(item: Item, slot: Slot, choice: Choice) -> list[int]:
            return [number for number, each in by_supplier.get(slot.supplier, ()) if each.covers(item, slot)]

        variables: dict[Hashable, Variable] = {}
        rows = []
        for number, each in enumerate(standings):
            contract = each.contract
            if each.room is not None:
                rows.append(Row(number, 1, {}, each.room))
            if (owed := contract.commitment - each.before) > 0:
                variables["shortfall", number] = Variable(contract.shortfall_rate, owed)
                rows.append(Row(number, -1, {("shortfall", number): -ONE}, -owed))
            if contract.rebate:
                earned, rebated = ("earned", number), ("rebated", number)
                most = _most_value(part, each)
                variables |= {
                    earned: Variable(-contract.rebate * each.placed),
                    rebated: Variable(-contract.rebate, most),
                }
                rows += [Row(number, -1, {rebated: ONE}, ZERO), Row(None, 0, {rebated: ONE, earned: -most}, ZERO)]
                if (missing := contract.rebate_from - each.before) > 0:
                    rows.append(Row(None, 0, {earned: missing, rebated: -ONE}, ZERO))
        return Layout(variables, rows, totals_of)

    def tightened(self, part: Part) -> Part:
        standings = []
        for each in self.data(part):
            ceiling = each.contract.ceiling and each.contract.ceiling - solver_tolerance(each.contract.ceiling)
            standings.append(each._replace(contract=replace(each.contract, ceiling=ceiling)))
        return self.with_data(part, standings)

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        values = self.values(part, (each.picks for each in schedules))
        standings = enumerate(self.data(part))
        return {(n, each): each.room - values.get(n, ZERO) for n, each in standings if each.room is not None}

    def blocks(self, addition: Addition, headroom: Headroom) -> bool:
        own = (left for (_, each), left in headroom.items() if each.covers(addition.item, addition.slot))
        return any(amount(addition.value) > left for left in own)

    def lines_to_drop(self, part: Part, picks: Sequence[Sequence[Pick]]) -> Collection[tuple[int, Pick]]:
        """The latest lines go first, since there is most time to make up for those."""
        lines = self.lines_by_total(part, picks)
        dropped = []
        for number, standing in enumerate(self.data(part)):
            own = sorted(lines.get(number, ()), key=lambda each: part.items[each.item].slots[each.pick.slot].period)
            excess = ZERO if standing.room is None else value_of(own) - standing.room
            while excess > 0 and own:
                line = own.pop()
                excess -= line.value
                dropped.append((line.item, line.pick))
        return dropped

    def at_its_cheapest(self, part: Part) -> Part:
        standings = [each for each in self.data(part) if each.contract.rebate]
        if not standings:
            return part

        def rebated(item: Item, slot: Slot) -> Slot:
            share = sum(each.contract.rebate for each in standings if each.covers(item, slot))
            if not share:
                return slot
            choices = (replace(each, unit_cost=each.unit_cost - share * each.unit_price) for each in slot.choices)
            return replace(slot, choices=tuple(choices))

        first, *others = (replace(item, slots=tuple(rebated(item, slot) for slot in item.slots)) for item in part.items)
        on_placed = sum(each.contract.rebate * each.placed for each in standings)
        return replace(part, items=(replace(first, committed_cost=first.committed_cost - on_placed), *others))

    def cost(self, part: Part, schedules: Sequence[Schedule]) -> Decimal:
        values = self.values(part, (each.picks for each in schedules))
        costs = (settlement(each.contract, each.placed + values.get(n, ZERO)) for n, each in enumerate(self.data(part)))
        return sum((shortfall + rebate for shortfall, rebate in costs), ZERO)


def covered(contract: Contract, lines: Iterable[Line]) -> list[Line]:
    return [line for line in lines if contract.covers(line.product, line.supplier, line.period, line.due_date)]


def value_of_lines(lines: Iterable[Line]) -> Decimal:
    return amount(sum((line.quantity * line.unit_price for line in lines), ZERO))


def settlement(contract: Contract, value: Decimal) -> tuple[Decimal, Decimal]:
    """The charge for the shortfall, and the rebate as a negative cost, if the plan's lines under it have this value."""
    total = contract.spent + value
    rebate = contract.rebate * value if total >= contract.rebate_from else ZERO
    return contract.shortfall_rate * max(ZERO, contract.commitment - total), -rebate


def _most_value(part: Part, standing: Standing) -> Decimal:
    slots = (slot for item in part.items for slot in item.slots if standing.covers(item, slot))
    most = ZERO
    for slot in slots:
        units = min(slot.room, sum(choice.most for choice in slot.choices))
        most += units * max(choice.unit_price for choice in slot.choices)
    return most if standing.room is None else min(most, standing.room)


def value_worth_reaching(problem: Problem, product: str, supplier: str) -> Decimal:
    """The largest value that the supplier's terms reward. A line may be worth buying up to that, used or not."""
    terms = problem.suppliers[supplier]
    values = [terms.min_order_value, (terms.free_delivery_from or ZERO) if terms.delivery_cost else ZERO]
    for each in problem.contracts:
        if each.supplier == supplier and each.product in (None, product):
            values += [each.commitment - each.spent, (each.rebate_from if each.rebate else ZERO) - each.spent]
    return max(values)
