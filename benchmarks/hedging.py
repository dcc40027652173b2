"""Hedging a catalogue, and protecting a hospital whose few suppliers are slow, as in a pandemic."""

import json
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from benchmarks.make_case import Tables, extend, make, write
from benchmarks.measuring import WARDPLAN, measure, verdict
from optimizer.analyses import Question, Study, protect
from procurement.casefile import load_case
from procurement.casefile.conversion import build_problem

TARGET_GAP = 0.01
SECONDS = 180
MEMORY_MB = 2000


def pandemic() -> Tables:
    """Each product has two suppliers, and every order takes two periods."""
    tables = extend(make(20, 5, 12, seed=1, rules=True, limits=False), 1, "chances")
    kept: dict[str, list[str]] = {}
    for row in tables["offers"]:
        kept.setdefault(row["product"], []).append(row["supplier"])
    for name in ("offers", "price_breaks"):
        tables[name] = [row for row in tables[name] if row["supplier"] in kept[row["product"]][:2]]
    use = {row["product"]: row["mean"] for row in tables["demand"] if row["period"] == 1}
    for row in tables["offers"]:
        row |= {"lead_time": 2, "emergency_lead_time": 2, "capacity": 2 * use[row["product"]]}
    for row in tables["products"]:
        row["opening_stock"] = 3 * use[row["product"]]
    return tables


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "pandemic"), pandemic())
        problem = build_problem(load_case(Path(folder, "pandemic")))
        result = protect(Study(problem, Question(gap=0.001, time_limit=SECONDS)))
        for level in result.levels:
            calm = level.if_nothing_happens
            print(f"pandemic, {level.caution}: spend {calm.spend:,.0f} if nothing happens, gap {level.gap:.2%}")
            for title, futures in (("given", result.futures), ("untried", result.untried)):
                weighed = [(each.chance, level.played[each.name]) for each in futures]
                weighed.append((1 - sum((each.chance for each in futures), Decimal(0)), calm))
                cost = sum(chance * figures.objective for chance, figures in weighed)
                short = sum(chance * figures.units_short for chance, figures in weighed)
                print(f"  in the {title} futures: expected objective {cost:,.0f}, expected units short {short:,.0f}")

        write(Path(folder, "large"), extend(make(200, 20, 12, seed=1, rules=True, limits=False), 1, "chances"))
        options = ("--json", f"--gap={TARGET_GAP}", f"--time-limit={SECONDS}")
        run = measure([*WARDPLAN, "hedge", str(Path(folder, "large")), *options])
    found = json.loads(run.output)
    saving = 1 - float(found["expected"]) / float(found["unhedged_expected"])
    figures = f"200 products: gap {found['gap']:.2%}, saving {saving:.2%}, {run.seconds:.0f} s, {run.peak_mb:.0f} MB"
    return verdict({figures: found["gap"] <= TARGET_GAP and run.seconds <= SECONDS and run.peak_mb <= MEMORY_MB})


if __name__ == "__main__":
    sys.exit(main())
