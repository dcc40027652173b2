"""What a hedge comes to."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from optimizer.hedging.futures import (
    Figures,
    Played,
    expected_of,
)
from optimizer.money import amount, decimal_text, exact
from optimizer.plan import Plan
from optimizer.problem import Chance


@dataclass(frozen=True)
class Hedge:
    """A plan for several futures. `played` and `unhedged` have what it and the plain plan come to in each."""

    plan: Plan
    plain: Plan
    chances: tuple[Chance, ...]
    played: Played
    unhedged: Played
    # No plan has a lower expected objective.
    bound: Decimal
    status: str
    gap: float
    # By product, the scenarios in which the plan saves against the plain plan, the most first.
    guards: dict[str, tuple[str, ...]]
    warnings: tuple[str, ...]

    @property
    @exact
    def expected(self) -> Decimal:
        return amount(expected_of(self.played, self.chances))

    @property
    @exact
    def unhedged_expected(self) -> Decimal:
        return amount(expected_of(self.unhedged, self.chances))

    def to_json(self) -> dict[str, Any]:
        def figures(each: Figures, prefix: str = "") -> dict[str, Any]:
            amounts = {"objective": decimal_text(each.objective), "spend": decimal_text(each.spend)}
            return {prefix + name: value for name, value in (amounts | {"short": each.short}).items()}

        return {
            "status": self.status,
            "expected": decimal_text(self.expected),
            "bound": decimal_text(self.bound),
            "gap": self.gap,
            "unhedged_expected": decimal_text(self.unhedged_expected),
            "outcomes": {
                each.scenario: {"chance": decimal_text(each.chance), "known_from": each.known_from}
                | figures(self.played[each.scenario])
                | figures(self.unhedged[each.scenario], "unhedged_")
                for each in self.chances
            },
            "warnings": list(self.warnings),
            "plan": self.plan.to_json(),
        }
