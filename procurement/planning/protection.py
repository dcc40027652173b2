"""What a protected plan knows of the futures that it was made for."""

from dataclasses import dataclass
from functools import cached_property

from optimizer.analyses.protection import GuardedLine
from optimizer.analyses.study import Future
from procurement import wording


@dataclass(frozen=True)
class Protected:
    # "balanced" or "safest".
    caution: str
    # Of its expected objective.
    gap: float
    futures: tuple[Future, ...]
    guarded: tuple[GuardedLine, ...]

    @property
    def proof(self) -> str:
        if not self.gap:
            return "Protected, and proven to be the best plan over all its futures"
        return f"Protected, and proven within {wording.gap_text(self.gap)} of the best plan over all its futures"

    def guards_against(self, product: str, supplier: str, period: int, kind: str) -> str | None:
        """The future for whose sake the plan has this line, or more in it than the cheapest plan has."""
        return self._future_by_line.get((product, supplier, period, kind))

    def foresaw(self, change: str, supplier: str) -> list[Future]:
        """The futures that change the same of that supplier, at whatever time."""
        return [
            each for each in self.futures if any((one.kind, one.supplier) == (change, supplier) for one in each.changes)
        ]

    @cached_property
    def _future_by_line(self) -> dict[tuple[str, str, int, str], str]:
        return {(each.product, each.supplier, each.period, each.kind): each.future for each in self.guarded}
