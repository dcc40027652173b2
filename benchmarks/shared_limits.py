"""200 products that share a budget and a store, in a surge, on several seeds."""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.make_case import make, write
from benchmarks.measuring import WARDPLAN, measure, verdict

TIME_LIMIT = 60
TARGET_GAP = 0.001
SEEDS = (1, 2, 3, 4, 5)


def main() -> int:
    targets = {}
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), make(200, 20, 12, seed, rules=True, limits=True))
            options = ("--json", "--engine=dp", "--scenario=wave", f"--time-limit={TIME_LIMIT}")
            run = measure([*WARDPLAN, "solve", folder, *options])
        gap = json.loads(run.output)["gap"]
        figures = f"seed {seed}: gap {gap:.4%}, of {TARGET_GAP:.1%}, in {run.seconds:.1f} s and {run.peak_mb:.0f} MB"
        targets[figures] = gap <= TARGET_GAP and run.seconds <= TIME_LIMIT
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
