"""A good plan for one product whose share caps bind.

Prices on the caps give a close bound, but their plans use too much of a capped supplier or too little. So each cap is
rationed between the supplier's periods, and the search finds the best plan within those rations. New rations are the
present ones, with a run of periods taken over from one of the plans that the prices favoured.
"""

import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from optimizer.engines.dp.best import Best
from optimizer.engines.dp.block_solver import TRIAL_MARGIN
from optimizer.engines.dp.chain import Chain, Stage
from optimizer.engines.dp.limits import Vector
from optimizer.engines.dp.pricing import Block
from optimizer.engines.dp.search import cheapest_path
from optimizer.parts import Pick
from optimizer.rules.quantities import whole_packs
from optimizer.time_budget import Clock

# By the position of a slot, the most units that it may supply.
Rations = Counter[int]

PROPOSALS_USED = 8
# So many rations in a row may fail to close a fiftieth of the gap.
PATIENCE = 100
PROGRESS = 0.98
# The search goes on from a plan that is worse by up to this share of the gap, so as not to stick at the first good one.
TOLERANCE = 0.5


class Rationing:
    def __init__(self, best: Best, proposer: Block, prices: Vector) -> None:
        self.best = best
        self.proposer = proposer
        (self.item,) = proposer.items
        self.chain = Chain.of(self.item)
        self.rationed = list(proposer.limits.by_supplier(self.item, prices))
        favoured = sorted(proposer.proposals.values(), key=lambda each: each.cost_at(prices))[:PROPOSALS_USED]
        self.examples = [_units_by_slot(each.schedule.picks) for each in favoured]
        self.rng = random.Random(0)

    def run(self, clock: Clock) -> None:
        """Until the plan is within its gap, or gains no more. Raises `TimeoutError` if time runs out."""
        best = self.best
        present = _units_by_slot(best.result.schedules[0].picks)
        cost = lowest = float(best.result.objective - self.item.committed_cost)
        trial = None
        fruitless = 0
        while fruitless < PATIENCE and not best.is_proven:
            clock.check()
            fruitless += 1
            chain = self._within(self._fitted(self._spliced(present)))
            found = cheapest_path(chain, clock.check, trial=trial)
            if found.path is None or not found.complete:
                return
            trial = TRIAL_MARGIN * found.excess
            picks, _ = chain.decisions(found.path)
            if passed := self._caps_passed(picks):
                self.rationed += passed
                continue
            before = best.open_gap
            if found.bound < cost + TOLERANCE * self.rng.random() * float(before):
                present = _units_by_slot(picks)
                cost = found.bound
            if found.bound < lowest:
                lowest = found.bound
                best.consider(self.proposer.planned([picks]))
                fruitless = 0 if best.open_gap < PROGRESS * before else fruitless

    def _spliced(self, present: Rations) -> Rations:
        example = self.rng.choice(self.examples)
        intervals = len(self.chain.needed)
        first = self.rng.randint(0, intervals)
        taken = range(first, first + self.rng.randint(1, intervals))
        slots = enumerate(self.item.slots)
        return Counter({place: (example if slot.arrives in taken else present)[place] for place, slot in slots})

    def _fitted(self, rations: Rations) -> Rations:
        """Give out what is left of each cap, or take back what is too much. Slots that are in use come first."""
        slots = self.item.slots
        for supplier in self.rationed:
            own = [place for place, slot in enumerate(slots) if slot.supplier == supplier]
            left = self.item.share_room[supplier] - sum(rations[place] for place in own)
            for place in sorted(own, key=lambda place: (not rations[place], self.rng.random())):
                slot = slots[place]
                most = min(slot.room, sum(choice.most for choice in slot.choices))
                units = whole_packs(max(0, min(most, rations[place] + left)), slot.pack)
                if units < min(choice.least for choice in slot.choices):
                    units = 0
                left -= units - rations[place]
                rations[place] = units
        return rations

    def _within(self, rations: Rations) -> Chain:
        def cut(stage: Stage) -> Stage:
            if stage.slot is None or self.item.slots[stage.slot].supplier not in self.rationed:
                return stage
            units = rations[stage.slot]
            pieces = (each._replace(most=min(each.most, units)) for each in stage.pieces if each.least <= units)
            return stage._replace(pieces=tuple(pieces))

        return replace(self.chain, stages=tuple(map(cut, self.chain.stages)))

    def _caps_passed(self, picks: Sequence[Pick]) -> list[str]:
        supplied: Counter[str] = Counter()
        for pick in picks:
            supplied[self.item.slots[pick.slot].supplier] += pick.quantity
        return [code for code, room in self.item.share_room.items() if supplied[code] > room]


def _units_by_slot(picks: Iterable[Pick]) -> Rations:
    units: Rations = Counter()
    for pick in picks:
        units[pick.slot] += pick.quantity
    return units
