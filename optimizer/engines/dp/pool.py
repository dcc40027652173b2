"""The proposals of all blocks, as the columns of a tie table."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from optimizer.engines.dp.limits import Vector
from optimizer.engines.dp.pricing import Block, Proposal
from optimizer.engines.dp.tie_table import TieTable


class Pool:
    """The columns are in the order of the blocks."""

    def __init__(self, table: TieTable, proposers: Sequence[Block]) -> None:
        self.table = table
        self.proposers = proposers
        self.proposals: list[Proposal] = []
        self.blocks = np.zeros(0, dtype=np.int64)
        self.costs = np.zeros(0)
        self.used = sparse.csr_array((0, len(table.limits)))
        self.starts = np.zeros(0, dtype=np.int64)

    def take_new_proposals(self) -> None:
        known = set(self.proposals)
        new = [
            (block, proposal)
            for block, proposer in enumerate(self.proposers)
            for proposal in proposer.proposals.values()
            if proposal not in known
        ]
        if not new:
            return
        costs, used = self.table.columns([(self.proposers[block], proposal) for block, proposal in new])
        blocks = np.concatenate([self.blocks, [block for block, _ in new]])
        order = np.argsort(blocks, kind="stable")
        proposals = [*self.proposals, *(proposal for _, proposal in new)]
        self.proposals = [proposals[position] for position in order]
        self.blocks = blocks[order]
        self.costs = np.concatenate([self.costs, costs])[order]
        self.used = sparse.vstack([self.used, used], format="csr")[order]
        self.starts = np.searchsorted(self.blocks, np.arange(len(self.proposers)))

    def positions(self, proposals: Sequence[Proposal]) -> Vector:
        self.take_new_proposals()
        position = {proposal: number for number, proposal in enumerate(self.proposals)}
        return np.array([position[proposal] for proposal in proposals])

    def cheapest(self, prices: Vector, allowed: Vector | None = None, count: int = 1) -> Vector:
        """The positions of each block's cheapest proposals at these prices."""
        priced = self.costs + self.used @ prices
        priced = priced if allowed is None else np.where(allowed, priced, np.inf)
        order = np.lexsort((priced, self.blocks))
        ranks = np.arange(len(order)) - self.starts[self.blocks]
        return np.sort(order[(ranks < count) & np.isfinite(priced[order])])
