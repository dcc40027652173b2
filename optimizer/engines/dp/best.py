"""The best plan and the best bound that a search over a part has so far."""

from collections.abc import Sequence
from dataclasses import replace

from optimizer.engines.dp.proof import with_proof
from optimizer.engines.greedy import mended, topped_up
from optimizer.engines.settling import settle
from optimizer.parts import Part, PartResult, Schedule
from optimizer.rules.substitutes import taken_in
from optimizer.time_budget import Clock


class Best:
    def __init__(self, part: Part, known: PartResult, gap: float, clock: Clock) -> None:
        self.part = part
        self.result = known
        self.gap = gap
        self._clock = clock
        # Without what commitments cost.
        self._bound = float("-inf")

    @property
    def is_proven(self) -> bool:
        return self.result.is_within(self.gap)

    @property
    def open_gap(self) -> float:
        """In money."""
        return float(self.result.objective - self.result.bound)

    def prove(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        self.result = with_proof(self.part, self.result, self._bound)
        self._clock.watch.tell(self.result)

    def consider(self, plans: Sequence[Schedule], *, top_up: bool = False) -> None:
        """Each plan is costed and held to every rule in exact arithmetic. `top_up` also tries to spend what is left."""
        part = self.part
        picks = [plan.picks for plan in plans]
        taken = taken_in(part.items, plans)
        found = [settle(part, picks, [plan.short for plan in plans], taken) or settle(part, mended(part, picks))]
        if top_up and found[0]:
            found.append(settle(part, topped_up(part, [plan.picks for plan in found[0].schedules]), (), taken))
        for each in filter(None, found):
            if each.objective < self.result.objective:
                self.result = replace(self.result, objective=each.objective, schedules=each.schedules)
                self.prove(self._bound)
