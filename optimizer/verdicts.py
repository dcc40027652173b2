"""How good the plan of one part is, and how that is known."""

from dataclasses import KW_ONLY, dataclass, replace
from decimal import ROUND_FLOOR, Decimal
from typing import Self

BOUND_STEP = Decimal("1e-8")
# The name under which a plan lists what no engine had a hand in.
QUICK_RULE = "greedy"


@dataclass(frozen=True, slots=True)
class Verdict:
    objective: Decimal
    bound: Decimal
    _: KW_ONLY
    # The engines that gave a plan or a bound, in the order in which they ran.
    engines: tuple[str, ...] = ()
    # How long the engine was allowed, when that was too short. None when more time would change nothing.
    ran_out_after: float | None = None
    # Why the engine's answer could not be used, if so.
    fault: str | None = None

    @property
    def solved_by(self) -> str:
        return "+".join(self.engines) or QUICK_RULE

    def is_within(self, gap: float) -> bool:
        return self.objective - self.bound <= Decimal(str(gap)) * self.objective

    def merged_with(self, later: Self) -> Self:
        """The better plan and the better bound of two attempts at one part. A tie goes to the later plan."""
        best = min(later, self, key=lambda verdict: verdict.objective)
        return replace(
            best,
            bound=min(best.objective, max(self.bound, later.bound)),
            engines=tuple(dict.fromkeys(self.engines + later.engines)),
            ran_out_after=later.ran_out_after,
            fault=later.fault,
        )

    def with_bound(self, claimed: Decimal, noise: Decimal) -> Self:
        """Take up a bound from floating point, which proves the plan best if it lies within `noise` of its cost."""
        bound = claimed.quantize(BOUND_STEP, ROUND_FLOOR)
        if bound > self.objective + noise:
            return replace(self, fault="its bound lies above the cost of a valid plan")
        return replace(self, bound=self.objective if bound >= self.objective - noise else max(bound, self.bound))
