"""The plans that each product proposes, when what ties it to the others carries prices instead of binding.

Products that can stand in for each other cannot be parted by a price. They stay together as one block.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Decimal

from optimizer.engines.dp.block_solver import BlockSolver, Charges, Tariff
from optimizer.engines.dp.limits import Limits, Vector
from optimizer.engines.stock_use import schedule
from optimizer.money import ZERO
from optimizer.parts import Item, Part, Pick, Schedule
from optimizer.problem import linked_by
from optimizer.rules.substitutes import exchanges
from optimizer.time_budget import Clock

SHARE_STEP = Decimal("1e-12")


@dataclass(frozen=True, eq=False)
class Proposal:
    """One plan for one block. Its cost leaves out commitments, and includes its shares of deliveries."""

    # That of the block's first product, which is usually its only one.
    schedule: Schedule
    cost: float
    used: Vector
    of_others: tuple[Schedule, ...] = ()

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.schedule, *self.of_others)

    def cost_at(self, prices: Vector) -> float:
        return self.cost + float(prices @ self.used)


class Block:
    """Makes and keeps the proposals of one block. `places` are the positions of its items in their part."""

    def __init__(self, items: Sequence[Item], places: Sequence[int], limits: Limits, solver: str) -> None:
        self.items = tuple(items)
        self.places = places
        self.limits = limits
        self.solver = BlockSolver(self.items, solver)
        self.proposals: dict[object, Proposal] = {}

    def add(self, plans: Sequence[Schedule]) -> Proposal:
        if (key := tuple((plan.picks, plan.short, plan.exchange) for plan in plans)) not in self.proposals:
            cost = ZERO
            for item, plan in zip(self.items, plans, strict=True):
                shares = sum(item.slots[slot].delivery_cost for slot in {pick.slot for pick in plan.picks})
                cost += plan.objective - item.committed_cost + shares
            used = sum(
                map(self.limits.used_by, self.items[1:], plans[1:]), self.limits.used_by(self.items[0], plans[0])
            )
            self.proposals[key] = Proposal(plans[0], float(cost), used, tuple(plans[1:]))
        return self.proposals[key]

    def best_at(self, prices: Vector) -> Proposal:
        return min(self.proposals.values(), key=lambda proposal: proposal.cost_at(prices))

    def nothing(self) -> tuple[Schedule, ...]:
        return self.planned([()] * len(self.items))

    def planned(self, picks: Sequence[Iterable[Pick]]) -> tuple[Schedule, ...]:
        """With these lines, no substitution, and the least stock."""
        lines = zip(self.items, picks, exchanges(self.items, {}), strict=True)
        return tuple(schedule(item, own, hold_back=False, exchange=exchange) for item, own, exchange in lines)

    def charges(self, prices: Vector, tariffs: Sequence[Tariff] | None = None) -> Charges:
        limits = self.limits
        by_supplier = [limits.by_supplier(item, prices) for item in self.items] if limits.share_rows else []
        return Charges(limits.by_period(prices), by_supplier, tariffs)


class Proposer(Block):
    """A block of one product, for programs that price a product by itself."""

    def __init__(self, item: Item, limits: Limits, solver: str) -> None:
        super().__init__([item], [0], limits, solver)
        self.item = item

    def keep(self, plan: Schedule) -> Proposal:
        return self.add([plan])

    def propose(self, prices: Vector, gap: float, clock: Clock, solver_seconds: float) -> float:
        """Add the best plan at these prices to the proposals, and give a lower bound on its cost at them."""
        offered = self.solver.answer(self.charges(prices), gap, clock, solver_seconds)
        for plans in offered.plans:
            self.add(plans)
        return offered.bound


def blocks_of(part: Part, limits: Limits, solver: str) -> list[Block]:
    items = with_deliveries_shared(part.items)
    linked = linked_by((item.product, each.substitute) for item in items for each in item.substitutes)
    blocks = defaultdict(list)
    for place, item in enumerate(items):
        blocks[linked.get(item.product, item.product)].append(place)
    return [Block([items[place] for place in places], places, limits, solver) for places in blocks.values()]


def in_order(proposers: Sequence[Block], plans: Iterable[Sequence[Schedule]]) -> list[Schedule]:
    """From one plan for each block to the part's schedules."""
    placed = [pair for each, own in zip(proposers, plans, strict=True) for pair in zip(each.places, own, strict=True)]
    return [plan for _, plan in sorted(placed, key=lambda pair: pair[0])]


def with_deliveries_shared(items: Sequence[Item]) -> list[Item]:
    """Each product that could use a delivery pays an equal share if it does. No plan costs more for that."""
    users = Counter((slot.supplier, slot.period) for item in items for slot in item.slots if slot.delivery_cost)

    def share(cost: Decimal, count: int) -> Decimal:
        return (cost / count).quantize(SHARE_STEP, ROUND_FLOOR) if count > 1 else cost

    return [
        replace(
            item,
            slots=tuple(
                replace(slot, delivery_cost=share(slot.delivery_cost, users[slot.supplier, slot.period]))
                for slot in item.slots
            ),
        )
        if users
        else item
        for item in items
    ]
