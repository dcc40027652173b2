"""Today and the list of plans on 2,000 products, before and straight after an order changes.

python -m benchmarks.today
"""

import statistics
import sys
import time
from datetime import timedelta

from benchmarks.load_data import fill
from benchmarks.measuring import verdict
from benchmarks.portal import WORKSPACE, portal_with

PAGES = {"Today": "", "Its part on the plan": "today/plan/", "The list of plans": "plans/", "Products": "products/"}
ROUNDS = 7


def main() -> int:
    with portal_with() as portal:
        from django.utils import timezone

        from procurement.accounts.models import User, Workspace
        from procurement.ordering.receiving import expect

        fill(workspace := Workspace.objects.get(), products=2000, plans=20, whole_plans=20, from_today=True)
        buyer = User.objects.get(username="buyer")

        def seconds(page: str) -> float:
            started = time.monotonic()
            portal.get(f"/w/{WORKSPACE}/{page}")
            return time.monotonic() - started

        most = {}
        for name, page in PAGES.items():
            at_rest = statistics.median(seconds(page) for _ in range(ROUNDS))
            after = []
            for order in workspace.purchaseorder_set.order_by("pk")[:ROUNDS]:
                expect(order, timezone.localdate() + timedelta(40), by=buyer)
                after.append(seconds(page))
            most[name] = max(after)
            print(f"{name}: {at_rest:.2f} s. After an order changes, {statistics.median(after):.2f} s.")
    return verdict(
        {f"{name} takes at most {most[name]:.2f} s": most[name] < 0.5 for name in ("Today", "The list of plans")}
    )


if __name__ == "__main__":
    sys.exit(main())
