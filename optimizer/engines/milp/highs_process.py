"""The program that `highs.py` starts: MODEL ANSWER GAP SECONDS [PATIENCE]."""

import json
import sys
import time
from pathlib import Path
from typing import Any

# A gain is a gap that has shrunk to this share of what it was at the last gain.
GAIN = 0.9


def main(model: str, answer: str, gap: str, seconds: str, patience: str = "inf") -> None:
    """It gives up after `patience` seconds without a gain, or after as long as the last gain took if that is longer."""
    started = time.monotonic()
    gap_at_gain = float("inf")
    gained_after = 0.0
    import highspy

    def save(status: str, values: Any, objective: float, bound: float) -> None:
        found = {
            "status": status,
            "values": None if values is None else list(values),
            "objective": objective,
            "bound": bound,
        }
        unfinished = Path(f"{answer}.new")
        unfinished.write_text(json.dumps(found))
        unfinished.replace(answer)

    def save_progress(event: Any) -> None:
        found = event.data_out
        save("kTimeLimit", found.mip_solution, found.objective_function_value, found.mip_dual_bound)

    def stop_unless_gaining(event: Any) -> None:
        nonlocal gap_at_gain, gained_after
        spent = time.monotonic() - started
        if event.data_out.mip_gap < GAIN * gap_at_gain:
            gap_at_gain = event.data_out.mip_gap
            gained_after = spent
        event.interrupt(spent - gained_after > max(float(patience), gained_after))

    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.readModel(model)
    left = max(0.01, float(seconds) - (time.monotonic() - started))
    # One thread, since parts run side by side. The default tolerance lets a large line deliver without being placed.
    options = {"threads": 1, "mip_rel_gap": float(gap), "mip_feasibility_tolerance": 1e-8, "time_limit": left}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.cbMipImprovingSolution.subscribe(save_progress)
    if patience != "inf":
        solver.cbMipInterrupt.subscribe(stop_unless_gaining)
    solver.run()
    info = solver.getInfo()
    values = solver.getSolution().col_value if info.primal_solution_status == highspy.kSolutionStatusFeasible else None
    save(solver.getModelStatus().name, values, info.objective_function_value, info.mip_dual_bound)


if __name__ == "__main__":
    main(*sys.argv[1:])
