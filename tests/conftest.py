"""Tests run on the embedded PostgreSQL and broker, or on the servers that DATABASE_URL and REDIS_URL name."""

import fcntl
import os
import shutil
import signal
from types import SimpleNamespace
from urllib.parse import urlsplit

import dj_database_url
import hypothesis
import psycopg
import pytest
from django.conf import settings
from django.db import connection
from django.db.backends.postgresql.operations import DatabaseOperations
from django.test import Client

from optimizer.run.broker import broker_client
from optimizer.system.processes import collect_garbage_rarely
from procurement.accounts.models import Membership, Role, User, Workspace
from procurement.accounts.tokens import create_token
from procurement.approvals.actions import approve_plan, submit_plan
from procurement.casefile import load_case
from procurement.catalog.storing import store_case
from procurement.cli.servers.backing import backing_services
from procurement.cli.servers.children import Children
from procurement.cli.servers.commands import worker_command
from procurement.operations import health
from procurement.runtime import environment
from procurement.runtime.celery import app
from tests.support.cases import write_case
from tests.support.database import triggers_off
from tests.support.ordering import Ward
from tests.support.portal import serving
from tests.support.runs import finished_plan

# These start servers, workers or a browser, solve many cases, or take whole journeys through the portal.
# `make test-quick` leaves them out.
SLOW = (
    "tests/operations",
    "tests/browser",
    "tests/servers",
    "tests/test_access.py",
    "tests/test_mail.py",
    "tests/adoption",
    "tests/api",
    "tests/audit",
    "tests/dashboard",
    "tests/editing",
    "tests/exchange",
    "tests/ordering",
    "tests/analyses/test_portal.py",
    "tests/approvals/test_approvals.py",
    "tests/approvals/test_races.py",
    "tests/catalog/test_admin.py",
    "tests/cli/test_commands.py",
    "tests/documents/test_documents.py",
    "tests/optimizer/test_analyses.py",
    "tests/optimizer/test_dp.py",
    "tests/optimizer/test_from_today.py",
    "tests/optimizer/test_hedge.py",
    "tests/optimizer/test_honesty.py",
    "tests/optimizer/test_known_optima.py",
    "tests/optimizer/test_properties.py",
    "tests/optimizer/test_reasons.py",
    "tests/optimizer/test_terms.py",
    "tests/planning/test_crew.py",
    "tests/planning/test_headline.py",
    "tests/planning/test_older_plans.py",
    "tests/planning/test_overtaken.py",
    "tests/planning/test_pins.py",
    "tests/planning/test_worker.py",
    "tests/signon",
    "tests/webhooks/test_delivery.py",
)

collect_garbage_rarely()
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
hypothesis.settings.register_profile("thorough", deadline=None, database=None, max_examples=3000)
hypothesis.settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Files that take long go first, so that no process is left alone with one at the end."""
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW))


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory, worker_id):
    """Gives a copy of a data folder that has the demo, which the first test process to need it makes for all."""
    own = tmp_path_factory.getbasetemp()
    original = (own if worker_id == "master" else own.parent) / "demo"
    with original.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (made := original.with_suffix(".made")).exists():
            with serving(original, "--demo", "--no-worker"):
                pass
            made.touch()
    return lambda parent: shutil.copytree(original, parent / "data")


@pytest.fixture(scope="session")
def data_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with pytest.MonkeyPatch.context() as patch, backing_services(folder):
        patch.setenv("WARDPLAN_DATA_DIR", str(folder))
        if not os.environ.get("DATABASE_URL"):
            # Nothing here has to outlast a power cut.
            with psycopg.connect(environment.database_url(), autocommit=True) as server:
                server.execute("ALTER SYSTEM SET fsync = off")
                server.execute("SELECT pg_reload_conf()")
        app.conf.broker_url = environment.redis_url()
        yield folder


@pytest.fixture(scope="session")
def django_db_modify_db_settings(data_folder):
    address = dj_database_url.parse(environment.database_url())
    settings.DATABASES["default"].update(HOST=address["HOST"], PORT=address["PORT"])


@pytest.fixture(scope="session", autouse=True)
def flush_past_the_triggers():
    """Django empties the tables after a test that commits, which the triggers are there to refuse."""
    flush = DatabaseOperations.execute_sql_flush

    def with_triggers_off(self, statements):
        with triggers_off():
            flush(self, statements)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DatabaseOperations, "execute_sql_flush", with_triggers_off)
        yield


@pytest.fixture
def broker(data_folder):
    """The broker's client, with nothing of Wardplan's left in it."""
    with broker_client() as redis:
        redis.delete("solve", "portal", "sweeps", *redis.keys("wardplan:*"))
        yield redis


@pytest.fixture
def start_worker(transactional_db, broker, tmp_path):
    children = Children(tmp_path / "workers.json")
    test_database = urlsplit(environment.database_url())._replace(path=connection.settings_dict["NAME"]).geturl()

    def start(*, database=test_database, jobs=2, solve_only=False):
        variables = os.environ | {
            "EMAIL_HOST": "",
            "TMPDIR": str(tmp_path),
            "DATABASE_URL": database,
            "DJANGO_SETTINGS_MODULE": environment.SETTINGS_MODULE,
        }
        children.start("The worker", worker_command(jobs, solve_only=solve_only), signal.SIGKILL, env=variables)
        while not health.worker_answers(environment.SOLVING_WORKER if solve_only else environment.FULL_WORKER):
            assert children.running[-1].process.poll() is None
        return children.running[-1].process

    yield start
    children.stop()


@pytest.fixture
def workspace(db, tmp_path):
    workspace = Workspace.objects.create(slug="ward", name="Ward")
    store_case(workspace, load_case(write_case(tmp_path / "small")))
    return workspace


@pytest.fixture
def cast(workspace):
    """One member in each role, and a second approver, and an outsider who is admin of another workspace."""
    users = {
        name: User.objects.create_user(name, f"{name}@example.org", "pw")
        for name in (*Role.values, "second", "outsider")
    }
    for role in Role.values:
        Membership.objects.create(workspace=workspace, user=users[role], role=role)
    Membership.objects.create(workspace=workspace, user=users["second"], role=Role.APPROVER)
    elsewhere = Workspace.objects.create(slug="elsewhere", name="Elsewhere")
    Membership.objects.create(workspace=elsewhere, user=users["outsider"], role=Role.ADMIN)
    return SimpleNamespace(elsewhere=elsewhere, **users)


@pytest.fixture
def client_of(db):
    def signed_in(user):
        client = Client()
        client.force_login(user)
        return client

    return signed_in


@pytest.fixture
def buyer(cast, client_of):
    return client_of(cast.buyer)


@pytest.fixture
def plan(workspace, cast):
    return finished_plan(workspace, cast.buyer)


@pytest.fixture
def submitted(plan, cast):
    submit_plan(plan, by=cast.buyer)
    return plan


@pytest.fixture
def approved(submitted, cast):
    approve_plan(submitted, by=cast.approver)
    return submitted


@pytest.fixture
def api_of(db):
    return lambda user: Client(headers={"Authorization": f"Bearer {create_token(user)}"})


@pytest.fixture
def ward(workspace, cast, tmp_path, monkeypatch):
    return Ward(workspace, cast, tmp_path / "dated", monkeypatch)
