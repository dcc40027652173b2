"""50 people browse, edit and approve on 2,000 products and 100 plans during a solve. Then lists at ten times that.

python -m benchmarks.load [SECONDS]
"""

import html
import json
import random
import re
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import requests

from benchmarks.load_data import fill, signed_in
from benchmarks.measuring import WARDPLAN, verdict
from benchmarks.portal import portal_with

ROLES = ["buyer"] * 35 + ["approver"] * 10 + ["auditor"] * 5
# Between two pages of one person.
THINKING_SECONDS = (4, 16)
LISTS = ["suppliers/", "products/", "plans/", "plans/{plan}/orders/", "data/rows/offers/", "data/demand/"]
LISTS += ["orders/", "stock/", "inbox/", "audit/"]
OTHERS = ["", "", "plans/{plan}/", "products/{product}/", "suppliers/{supplier}/", "scenarios/", "data/"]


class Person:
    def __init__(self, address, workspace, number, role, log):
        self.root = f"{address}/w/{workspace.slug}/"
        self.workspace = workspace
        self.number = number
        self.role = role
        self.log = log
        self.random = random.Random(number)
        self.session = requests.Session()
        self.written = []
        self.session.trust_env = False
        self.session.cookies.update(signed_in(workspace, f"{workspace.slug}-{number}", role))
        self.ids = {
            name: list(getattr(workspace, f"{name}_set").values_list("pk", flat=True))
            for name in ("product", "supplier")
        }
        self.own = workspace.product_set.order_by("pk")[number].code
        self.latest = workspace.plan_set.count()

    def open(self, page, data=None, **ids):
        chosen = {name: self.random.choice(pks) for name, pks in self.ids.items()} | {
            "plan": self.latest - self.random.randrange(5),
            **ids,
        }
        headers = {"X-CSRFToken": self.session.cookies.get("csrftoken", "")}
        started = time.monotonic()
        response = self.session.request(
            "POST" if data else "GET",
            self.root + page.format(**chosen),
            data=data,
            headers=headers,
            allow_redirects=False,
            timeout=120,
        )
        self.log.append((f"{'POST ' if data else ''}{page}", response.status_code, time.monotonic() - started))
        return response

    def edit(self):
        """Each buyer changes a cell of their own, so that every write must be there at the end."""
        seen = html.unescape(
            re.search(r'name="seen" value="([^"]*)"', self.open("data/demand/?q={own}", own=self.own).text)[1]
        )
        cells = json.loads(seen)
        value = str(1000 + len(self.written) * 100 + self.number)
        cell = next(iter(cells))
        if self.open("data/demand/?q={own}", cells | {"seen": seen, cell: value}, own=self.own).status_code == 302:
            self.written.append((cell, value))

    def approve(self, waiting):
        with suppress(IndexError):
            self.open("plans/{plan}/", plan=(version := waiting.pop()))
            if self.open("plans/{plan}/steps/", {"action": "approve"}, plan=version).status_code == 302:
                self.written.append(version)

    def work(self, until, waiting):
        time.sleep(self.random.uniform(0, THINKING_SECONDS[1]))
        while time.monotonic() < until:
            if self.random.random() > 0.1 or self.role == "auditor":
                self.open(self.random.choice([*LISTS, *OTHERS]))
            elif self.role == "buyer":
                self.edit()
            else:
                self.approve(waiting)
            time.sleep(self.random.uniform(*THINKING_SECONDS))


def keep_solving(portal, stop, statuses):
    while not stop.is_set():
        run = portal.api("runs/", {})
        while (run := portal.api(f"runs/{run['id']}/"))["status"] in ("queued", "running"):
            time.sleep(2)
        statuses.append(run["status"])


def watch_memory(stop, peaks):
    while not stop.wait(2):
        with suppress(psutil.Error):
            peaks.append(sum(each.memory_full_info().pss for each in psutil.Process().children(recursive=True)))


def lost_writes(people, workspace):
    from procurement.trail.models import Entry

    lost = 0
    for person in (person for person in people if person.written):
        if person.role == "approver":
            lost += (
                len(person.written)
                - workspace.step_set.filter(kind="approved", by__username=f"{workspace.slug}-{person.number}").count()
            )
            continue
        (product, period) = person.written[-1][0].split("-")
        value = person.written[-1][1]
        lost += workspace.demand_set.get(product=product, period=period).mean != int(value)
        lost += (
            len(person.written)
            - Entry.objects.filter(subject="catalog_demand", actor=f"{workspace.slug}-{person.number}").count()
        )
    return lost


def under_load(portal, workspace, seconds):
    log = []
    statuses = []
    peaks = []
    stop = threading.Event()
    people = [Person(portal.address, workspace, number, role, log) for number, role in enumerate(ROLES)]
    waiting = list(workspace.plan_set.filter(state="submitted").order_by("-version").values_list("version", flat=True))
    with ThreadPoolExecutor(len(people) + 2) as pool:
        background = [pool.submit(keep_solving, portal, stop, statuses), pool.submit(watch_memory, stop, peaks)]
        try:
            list(pool.map(lambda person: person.work(time.monotonic() + seconds, waiting), people))
        finally:
            stop.set()
        [each.result() for each in background]
    by_page = defaultdict(list)
    for page, _, took in log:
        by_page[page].append(took)
    for page, times in sorted(by_page.items()):
        print(f"{page or 'Today':32} {len(times):4}: median {statistics.median(times):.2f} s, most {max(times):.2f} s")
    times = sorted(took for _, _, took in log)
    codes = Counter(status for _, status, _ in log)
    slow = times[int(0.95 * len(times))]
    written = sum(len(person.written) for person in people)
    return {
        f"{len(log):,} requests, by status {dict(codes)}": max(codes) < 400,
        f"{lost_writes(people, workspace)} of {written} writes lost": written and not lost_writes(people, workspace),
        f"{len(statuses)} runs meanwhile, all done": set(statuses) == {"done"},
        "the trail verifies": subprocess.run([*WARDPLAN, "verify_audit"], check=False).returncode == 0,
        f"median {statistics.median(times):.2f} s, and 95% within {slow:.2f} s, of 0.5": slow < 0.5,
        f"{max(peaks) / 1e6:,.0f} MB, of 2,000": max(peaks) < 2e9,
    }


def list_times(portal, workspace, number):
    """With nothing else going on."""
    person = Person(portal.address, workspace, number, "buyer", log := [])
    for page in LISTS * 15:
        person.open(page, plan=person.latest)
    assert {status for _, status, _ in log} == {200}
    return {page: statistics.median(took for name, _, took in log if name == page) for page in LISTS}


def main(seconds: str = "300") -> int:
    with portal_with(worker=True) as portal:
        from procurement.accounts.models import Workspace

        fill(workspace := Workspace.objects.get(), products=2000, plans=100, whole_plans=100)
        usual = list_times(portal, workspace, 100)
        missed = verdict(under_load(portal, workspace, int(seconds)))
        targets = {}
        fill(large := Workspace.objects.create(slug="large", name="Large"), products=20_000, plans=1000, whole_plans=2)
        for page, took in list_times(portal, large, 100).items():
            ratio = took / usual[page]
            targets[f"{page} takes {usual[page]:.3f} s, and {ratio:.1f} times that at ten times the data"] = ratio <= 2
    return verdict(targets) or missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
