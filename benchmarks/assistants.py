"""What a second worker gains for one search: a run whose products are all tied, and the protection of a plan."""

import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.make_case import Tables, extend, make, write
from benchmarks.measuring import verdict
from benchmarks.portal import Portal, portal_with, running, wait_for_workers
from procurement.casefile import load_case

POLL_SECONDS = 0.25
TARGET_RATIO = 1.2
OUTAGE = {"name": "An outage", "suppliers": ["S1"], "once_in_years": 5, "periods": 3}
JOBS = {
    "200 products with delivery costs": (200, ["deliveries"], "runs/", {"gap": 0.001}),
    "protecting 40 products": (40, [], "analyses/", {"kind": "protect", "gap": 0.01, "troubles": [OUTAGE]}),
}


def store(tables: Tables) -> None:
    # Models can be imported only once the portal has set Django up.
    from procurement.accounts.models import Workspace
    from procurement.catalog.storing import store_case
    from procurement.trail.chain import seal

    with tempfile.TemporaryDirectory() as case:
        write(Path(case), tables)
        store_case(Workspace.objects.get(), load_case(Path(case)))
    seal()


def seconds_for(portal: Portal, route: str, request: dict[str, object], workers: int) -> float:
    with ExitStack() as stack:
        for _ in range(workers):
            stack.enter_context(running("worker", "--jobs=1"))
        wait_for_workers(workers)
        job = portal.api(route, request)
        started = time.monotonic()
        while (job := portal.api(f"{route}{job['id']}/"))["status"] in ("queued", "running"):
            time.sleep(POLL_SECONDS)
        assert job["status"] == "done", job
        return time.monotonic() - started


def main() -> int:
    results = {}
    with portal_with() as portal:
        for name, (products, extras, route, request) in JOBS.items():
            store(extend(make(products, 20, 12, seed=1, rules=True, limits=False), 1, *extras))
            one, two = (seconds_for(portal, route, request, workers) for workers in (1, 2))
            results[f"{name}: {one:.1f} s with one worker, and {two:.1f} s with two"] = one / two >= TARGET_RATIO
    return verdict(results)


if __name__ == "__main__":
    sys.exit(main())
