"""The cheapest path through a chain, by dynamic programming over the units supplied so far."""

import math
from collections.abc import Callable

from optimizer.engines.dp.chain import Chain, Prices, Step
from optimizer.engines.dp.kernel.compiled import CompiledTrials, kernel
from optimizer.engines.dp.levels import MAX_LEVELS, MAX_UNITS, Found
from optimizer.engines.dp.perishable import cheapest_fresh_path
from optimizer.engines.dp.relaxation import Relaxation
from optimizer.engines.dp.trial import TooWide, Trial

FIRST_TRIAL = 0.15
WIDENING = 2.5
# After a trial that needs too much memory, narrower ones follow while they could still prove clearly more.
NARROWING = 4
LEAST_WIDENING = 1.5
MAX_TRIALS = 200


def cheapest_path(
    chain: Chain, check_time: Callable[[], None], prices: Prices | None = None, trial: float | None = None
) -> Found:
    """Keep only the levels that can lie on a path within a trial excess, and widen the trial until one does.

    `check_time` is called between trials. If it raises `TimeoutError`, the search gives up.
    """
    if chain.most_supplied > MAX_UNITS:
        return Found(None, -math.inf, complete=False)
    if chain.perishable:
        return cheapest_fresh_path(chain, chain.perishable, check_time, prices)
    relaxation = Relaxation(chain, prices)
    slack = 4 * (relaxation.noise + relaxation.curve_noise) + 1e-9
    trial = max(slack, trial or _first_trial(relaxation))
    run_trial = _trials_of(relaxation, check_time)
    best = None
    excess = math.inf
    proven = 0.0
    too_wide = math.inf
    for _ in range(MAX_TRIALS):
        try:
            check_time()
            path, found = run_trial(trial + slack + 1e-9 * trial)
        except TimeoutError:
            break
        except TooWide:
            too_wide = trial
        else:
            if found < excess:
                best = path
                excess = found
            proven = min(trial, excess)
        if proven >= excess or too_wide <= max(slack, LEAST_WIDENING * proven):
            break
        wider = min(excess, WIDENING * proven) if proven else trial / NARROWING
        trial = max(slack, wider if wider < too_wide else math.sqrt(proven * too_wide))
    return Found(best, relaxation.bound + proven - relaxation.noise, proven >= excess, excess)


def _first_trial(relaxation: Relaxation) -> float:
    """The relaxation spreads a line's fixed cost over its capacity, and so is short by a part of one each period."""
    chain = relaxation.chain
    fixed = [stage.pieces[0].fixed_cost for stage in chain.stages if stage.slot is not None and stage.pieces]
    usual = sum(fixed) / len(fixed) if fixed else 0.0
    return max(FIRST_TRIAL * usual * len(chain.needed), 1e-5 * abs(relaxation.bound))


def _trials_of(
    relaxation: Relaxation, check_time: Callable[[], None]
) -> Callable[[float], tuple[list[Step] | None, float]]:
    # The kernel adds up lines' largest quantities in 64 bits.
    fits = all(piece.most <= MAX_UNITS for stage in relaxation.chain.stages for piece in stage.pieces)
    if fits and (compiled := kernel()):
        return CompiledTrials(compiled, relaxation, MAX_LEVELS).run
    return lambda level: Trial(relaxation, level, MAX_LEVELS, check_time).run()
