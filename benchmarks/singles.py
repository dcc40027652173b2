"""Large catalogues of independent products, beside another version of Wardplan in the same run.

python -m benchmarks.singles OTHER_CHECKOUT
"""

import json
import statistics
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from benchmarks.make_case import make, write
from benchmarks.measuring import measure, verdict

SIZES = ((2000, 100, 12), (200, 20, 52))
REPEATS = 5
TARGET_RATIO = 0.5
HERE = Path(__file__).parents[1]


def solved(checkout: Path, case: str) -> tuple[float, str]:
    with chdir(checkout):
        run = measure([sys.executable, "-m", "procurement.cli", "solve", case, "--json"])
    plan = json.loads(run.output)
    assert plan["gap"] == 0, "the plan is not proven exactly"
    return run.seconds, plan["objective"]


def main() -> int:
    other = Path(sys.argv[1]).resolve()
    results = {}
    for size in SIZES:
        with tempfile.TemporaryDirectory() as case:
            write(Path(case), make(*size, seed=1, rules=True, limits=False))
            pairs = [(solved(HERE, case), solved(other, case)) for _ in range(REPEATS)]
        ours, theirs = (statistics.median(seconds for seconds, _ in runs) for runs in zip(*pairs, strict=True))
        is_same = len({objective for pair in pairs for _, objective in pair}) == 1
        figures = f"{'x'.join(map(str, size))}: {ours:.1f} s against {theirs:.1f} s, which is {ours / theirs:.2f}"
        results[figures] = is_same and ours <= TARGET_RATIO * theirs
    return verdict(results)


if __name__ == "__main__":
    sys.exit(main())
