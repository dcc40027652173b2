"""One proposal for each block, such that every row holds: a small integer program over the best proposals."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from optimizer.engines.dp.limits import Vector
from optimizer.engines.dp.pool import Pool
from optimizer.time_budget import Clock

# Keeps a total that floating point finds just within its limit from lying just outside it.
MARGIN = 1e-9


def selected(
    pool: Pool, columns: NDArray[Any], fixed: Vector, start: Vector, slack: float, clock: Clock
) -> Vector | None:
    """The positions of the chosen proposals. None if it finds none in the time.

    `columns` are the positions of the proposals to choose from, and `start` those of a plan that is known to hold.
    `fixed` has the value of each variable, or NaN where it is free. The choice may cost `slack` more than the best.
    """
    table = pool.table
    blocks = pool.blocks[columns]
    lowest, highest = np.nan_to_num(fixed, nan=0.0), np.nan_to_num(fixed, nan=1.0)
    used = pool.used[columns].T.tocsr()
    is_needed = np.ones(len(table.limits), dtype=bool)
    links = slice(table.first_link, None)
    is_needed[links] = (np.diff(used.indptr)[links] > 0) & ((table.own @ lowest)[links] > -1)
    ties = sparse.hstack([used, table.own], format="csr")[is_needed]
    sizes = np.maximum(1.0, abs(ties).max(axis=1).toarray().ravel()) if ties.shape[0] else np.zeros(0)
    count = len(pool.starts)
    one_each = sparse.csr_array(
        (np.ones(len(columns)), (blocks, np.arange(len(columns)))), shape=(count, ties.shape[1])
    )
    matrix = sparse.vstack([sparse.diags_array(1 / sizes) @ ties, one_each], format="csc")
    costs = pool.costs[columns]
    costs = costs - np.minimum.reduceat(costs, np.searchsorted(blocks, np.arange(count)))[blocks]

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = np.concatenate([costs, table.costs])
    program.col_lower_ = np.concatenate([np.zeros(len(columns)), lowest])
    program.col_upper_ = np.concatenate([np.ones(len(columns)), highest])
    program.row_lower_ = np.concatenate([np.full(len(sizes), -np.inf), np.ones(count)])
    program.row_upper_ = np.concatenate([table.limits[is_needed] / sizes, np.ones(count)])
    program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
    program.a_matrix_.value_ = matrix.data
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    program.integrality_ = [kinds[int(is_whole)] for is_whole in (*[True] * len(columns), *table.is_binary)]

    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {"output_flag": False, "time_limit": clock.left, "mip_rel_gap": 0.0, "mip_abs_gap": slack}
    for name, value in (options | {"mip_feasibility_tolerance": MARGIN}).items():
        highs.setOptionValue(name, value)
    highs.passModel(program)
    highs.setSolution(len(columns), np.arange(len(columns), dtype=np.int32), np.isin(columns, start).astype(float))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(not clock.left or clock.should_stop()))
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    values = np.array(highs.getSolution().col_value)
    return columns[values[: len(columns)] > 0.5]
