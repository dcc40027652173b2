"""All that ties a part's products as one sparse system of rows, so that each row can be given a price.

The rows are the part's limits, then the rows of its suppliers' terms, and then one link for each slot that needs a
gate: a line there <= the gate's variables.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from optimizer.engines.dp.block_solver import Tariff
from optimizer.engines.dp.limits import Limits, Vector
from optimizer.engines.dp.pricing import Block, Proposal
from optimizer.parts import Part
from optimizer.rules.shared import Layout

TINY = 1e-9


class _Entries:
    def __init__(self) -> None:
        self.rows: list[int] = []
        self.columns: list[int] = []
        self.values: list[float] = []

    def add(self, row: int, column: int, value: float = 1.0) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(value)

    def matrix(self, rows: int, columns: int) -> Any:
        return sparse.csr_array((self.values, (self.rows, self.columns)), shape=(rows, columns), dtype=np.float64)


class TieTable:
    """Every row reads: what the products use + `own` @ variables <= `limits`. Each variable lies from 0 to 1."""

    def __init__(self, part: Part, limits: Limits, layouts: Mapping[str, Layout]) -> None:
        self.first_term = len(limits)
        self._first_slot = np.cumsum([0, *(len(item.slots) for item in part.items)])
        self._first_choice = np.cumsum([0, *(len(slot.choices) for item in part.items for slot in item.slots)])
        self._items = part.items
        variables = {(n, key): each for n, layout in layouts.items() for key, each in layout.variables.items()}
        # Each variable by the name of its rule and its key.
        self.keys = list(variables)
        column = {key: number for number, key in enumerate(variables)}
        sizes = [1.0 if each.most is None else float(each.most) for each in variables.values()]
        self.costs = np.array([float(each.cost) for each in variables.values()]) * sizes
        self.is_binary = np.array([each.most is None for each in variables.values()], dtype=bool)

        own, by_slot, by_line, by_unit = (_Entries() for _ in range(4))
        amounts = list(limits.amounts)
        rows_of: defaultdict[tuple[str, Hashable], list[tuple[int, int]]] = defaultdict(list)
        for n, layout in layouts.items():
            for row in layout.rows:
                rows_of[n, row.total].append((len(amounts), row.sign))
                for key, times in row.coefficients.items():
                    own.add(len(amounts), column[n, key], float(times) * sizes[column[n, key]])
                amounts.append(float(row.limit))
        self.first_link = len(amounts)
        gates: dict[tuple[int, ...], int] = {}
        gate_of_link = []
        slots = ((item, slot) for item in part.items for slot in item.slots)
        for number, (item, slot) in enumerate(slots):
            choices = list(enumerate(slot.choices, self._first_choice[number]))
            for n, layout in layouts.items():
                for position, choice in choices if layout.rows else ():
                    for total in layout.totals_of(item, slot, choice):
                        for index, sign in rows_of[n, total]:
                            by_unit.add(position, index, sign * float(choice.unit_price))
                if gate := tuple(column[n, key] for key in layout.gate_of(slot)):
                    for each in gate:
                        own.add(len(amounts), each, -1.0)
                    if layout.gates_emergency_lines:
                        by_slot.add(number, len(amounts))
                    for position, choice in choices:
                        if choice.kind == "regular" and not layout.gates_emergency_lines:
                            by_line.add(position, len(amounts))
                    gate_of_link.append(gates.setdefault(gate, len(gates)))
                    amounts.append(0.0)
        self.limits = np.array(amounts)
        self.gates = list(gates)
        self.gate_of_link = np.array(gate_of_link, dtype=np.int64)
        self.own = own.matrix(len(amounts), len(variables))
        self._by_slot = by_slot.matrix(self._first_slot[-1], len(amounts))
        self._by_line = by_line.matrix(self._first_choice[-1], len(amounts))
        self._by_unit = by_unit.matrix(self._first_choice[-1], len(amounts))

    def tariffs(self, prices: Vector) -> list[Tariff]:
        """For each item of the part. The limits' own prices are not in these."""
        slots, lines, units = (matrix @ prices for matrix in (self._by_slot, self._by_line, self._by_unit))
        tariffs = []
        for first, after in zip(self._first_slot, self._first_slot[1:], strict=False):
            own = slice(self._first_choice[first], self._first_choice[after])
            tariffs.append(Tariff(slots[first:after].tolist(), lines[own].tolist(), units[own].tolist()))
        return tariffs

    def shared_out(self, amounts: Vector) -> Vector:
        """By link, an equal share of the largest amount that a variable of its gate has."""
        largest = np.array([max(amounts[list(gate)]) for gate in self.gates])
        shares: Vector = (largest / np.bincount(self.gate_of_link))[self.gate_of_link]
        return shares

    def gates_in_use(self, used: Vector) -> Vector:
        """By gate, the most that any of its links is used."""
        in_use = np.zeros(len(self.gates))
        np.maximum.at(in_use, self.gate_of_link, used[self.first_link :])
        return in_use

    def leanings(self, values: Vector, in_use: Vector) -> Vector:
        """The variables' values, with those of each gate scaled to add up to its use."""
        scaled = values + TINY
        for gate, share in zip(map(list, self.gates), in_use, strict=True):
            scaled[gate] *= share / scaled[gate].sum()
        return scaled

    def rounded(self, leanings: Vector) -> Vector:
        """Each gate that is mostly in use is opened by its likeliest variable."""
        values = np.where(leanings > 0.5, 1.0, 0.0)
        for gate in map(list, self.gates):
            values[gate[leanings[gate].argmax()]] = leanings[gate].sum() > 0.5
        return values

    def closed_links(self, values: Vector) -> Vector:
        """By row, whether it is a link to a gate that these values of the variables close."""
        is_closed: Vector = (np.arange(len(self.limits)) >= self.first_link) & (self.own @ values == 0)
        return is_closed

    def columns(self, proposals: Sequence[tuple[Block, Proposal]]) -> tuple[Vector, Any]:
        """Each proposal's cost without commitments and deliveries, and a row of what it uses."""
        slots, units = _Entries(), _Entries()
        costs = []
        for number, (proposer, proposal) in enumerate(proposals):
            cost = 0.0
            for place, plan in zip(proposer.places, proposal.schedules, strict=True):
                cost += float(plan.objective - self._items[place].committed_cost)
                for pick in plan.picks:
                    slot = self._first_slot[place] + pick.slot
                    slots.add(number, slot)
                    units.add(number, self._first_choice[slot] + pick.choice, pick.quantity)
            costs.append(cost)
        in_slots = slots.matrix(len(costs), self._first_slot[-1]).sign()
        bought = units.matrix(len(costs), self._first_choice[-1])
        used = in_slots @ self._by_slot + bought.sign() @ self._by_line + bought @ self._by_unit
        of_limits = sparse.csr_array(np.array([proposal.used for _, proposal in proposals]))
        of_limits.resize(used.shape)
        return np.array(costs), sparse.csr_array(used + of_limits)
