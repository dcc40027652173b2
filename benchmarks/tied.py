"""Products that are tied, by `auto` beside each general solver for the same time.

python -m benchmarks.tied [--seeds 1 2 3] [--engines auto highs cbc] [--only TEXT]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.make_case import extend, make, write
from benchmarks.measuring import WARDPLAN, measure, verdict


class Target(NamedTuple):
    size: str
    extras: str
    gap: float
    seconds: int
    memory_mb: int = 1000


TARGETS = (
    Target("200x20x12", "deliveries", 0.001, 60),
    Target("20x8x6", "deliveries", 0.001, 20),
    Target("200x20x12", "shares", 0.0005, 60),
    Target("200x20x12", "deliveries terms", 0.005, 60),
    Target("200x20x12", "shelves", 0.001, 60),
    Target("2000x100x12", "deliveries", 0.002, 300, 2000),
)


def solved(target: Target, seed: int, engine: str) -> tuple[str, bool]:
    products, suppliers, periods = map(int, target.size.split("x"))
    tables = make(products, suppliers, periods, seed, rules=True, limits=False)
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), extend(tables, seed, *target.extras.split()))
        options = (f"--engine={engine}", f"--gap={target.gap}", f"--time-limit={target.seconds}")
        run = measure([*WARDPLAN, "solve", folder, "--json", *options])
    plan = json.loads(run.output)
    figures = (
        f"{target.size} with {target.extras}, seed {seed}, {engine}: gap {plan['gap']:.3%}, of {target.gap:.2%}, "
        f"objective {float(plan['objective']):,.0f}, in {run.seconds:.1f} s and {run.peak_mb:.0f} MB"
    )
    print(figures, flush=True)
    return figures, plan["gap"] <= target.gap and run.peak_mb <= target.memory_mb


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--engines", nargs="+", default=["auto", "highs", "cbc"])
    parser.add_argument("--only", default="", help="Only the cases whose size and extras contain this text.")
    asked = parser.parse_args()
    results = [
        (engine, solved(target, seed, engine))
        for target in TARGETS
        if asked.only in f"{target.size} {target.extras}"
        for seed in asked.seeds
        for engine in asked.engines
    ]
    return verdict(dict(result for engine, result in results if engine == "auto"))


if __name__ == "__main__":
    sys.exit(main())
