import os
import signal
import socket
import stat
import tempfile
from pathlib import Path

import psutil
import pytest

from procurement.cli.servers.folders import runtime_folder
from procurement.runtime import environment
from tests.support.cases import write_case
from tests.support.portal import serving, wardplan
from tests.support.runs import all_gone

SHOW_WORKSPACES = ("shell", "-v0", "-c", "print(*Workspace.objects.order_by('slug').values_list('slug', flat=True))")


def test_a_portal_from_first_start_through_kill_9_to_a_clean_stop(tmp_path):
    folder = tmp_path / "my data"
    with serving(folder, "--demo") as first:
        assert first.url.startswith("http://127.0.0.1:")
        assert list(first.passwords) == ["buyer", "approver", "auditor", "admin"]
        assert first.status_of("healthz/") == 200
        family = first.process.children(recursive=True)
        listening = {
            link.laddr.port for member in family for link in member.net_connections() if link.status == "LISTEN"
        }
        assert listening == {int(first.url.split(":")[2].strip("/"))}
        for private in (folder, folder / "secret-key", folder / "demo-passwords.json", folder / "sockets/postgres"):
            assert not private.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)

        second = wardplan("serve", "--port=0", "--data-dir", folder)
        assert second.returncode == 1
        assert "is in use by another Wardplan" in second.stderr
        loaded = wardplan("load_case", write_case(tmp_path / "case"), "--workspace=ward", WARDPLAN_DATA_DIR=str(folder))
        assert loaded.returncode == 0
        key = (folder / "secret-key").read_text()
        first.process.kill()

    with serving(folder, "--demo") as again:
        assert all_gone(family)
        assert (again.passwords, (folder / "secret-key").read_text()) == (first.passwords, key)
        assert wardplan(*SHOW_WORKSPACES, "--data-dir", folder).stdout == "demo general ward\n"
        family = again.process.children(recursive=True)
        for member in (again.process, *family):
            if not all_gone([member]):
                os.kill(member.pid, signal.SIGKILL)

    with serving(folder) as last:
        assert last.status_of("healthz/") == 200
        family, runtime = last.process.children(recursive=True), (folder / "sockets").resolve()
        last.process.send_signal(signal.SIGINT)
        assert last.process.wait(60) == 0
    assert all_gone(family)
    assert not runtime.exists()
    assert "Traceback" not in folder.with_suffix(".log").read_text()


def test_the_embedded_servers_have_the_same_addresses_after_a_restart(monkeypatch):
    def addresses(folder):
        monkeypatch.setenv("WARDPLAN_DATA_DIR", str(folder))
        folder.mkdir(exist_ok=True)
        with runtime_folder(folder):
            return environment.database_url(), environment.redis_url()

    for name in ("DATABASE_URL", "REDIS_URL"):
        monkeypatch.delenv(name, raising=False)
    with tempfile.TemporaryDirectory(dir="/tmp") as short:
        assert addresses(Path(short)) == addresses(Path(short))
        assert all("wardplan-run-" in each for each in addresses(Path(short) / ("long" * 20)))


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = wardplan("serve", "--port", port, "--data-dir", tmp_path)
    assert (done.returncode, done.stderr.partition(".")[0]) == (1, f"Port {port} is in use")


def test_a_file_cannot_be_the_data_folder(tmp_path):
    (file := tmp_path / "file").touch()
    done = wardplan("serve", "--data-dir", file)
    assert done.returncode == 1
    assert "it is not a folder" in done.stderr


def test_a_file_of_the_users_is_never_replaced(tmp_path):
    (tmp_path / "sockets").write_text("mine")
    assert "is in the way" in wardplan("serve", "--data-dir", tmp_path).stderr
    assert (tmp_path / "sockets").read_text() == "mine"


@pytest.mark.parametrize(
    "variable", ["DATABASE_URL", "REDIS_URL", "PUBLIC_URL", "TIME_ZONE", "EMAIL_PORT", "SECRET_KEY"]
)
def test_a_variable_that_cannot_be_read_is_named(tmp_path, variable):
    done = wardplan("serve", "--data-dir", tmp_path, **{variable: "nonsense"})
    assert (done.returncode, done.stderr.startswith(variable)) == (2, True)


def test_servers_that_the_environment_names_are_used_instead(data_folder, tmp_path):
    addresses = {"DATABASE_URL": environment.database_url(), "REDIS_URL": environment.redis_url()}
    with serving(tmp_path / "data", "--no-worker", "--host=127.0.0.2", **addresses) as portal:
        family = portal.process.children(recursive=True)
        assert not {"postgres", "valkey-server", "redis-server"} & set(map(psutil.Process.name, family))
        assert (portal.status_of("accounts/login/"), portal.status_of("healthz/")) == (200, 503)
    assert portal.process.returncode == 0
    assert all_gone(family)


@pytest.mark.parametrize("variable", ["DATABASE_URL", "REDIS_URL"])
def test_a_named_server_that_does_not_answer_is_reported(data_folder, tmp_path, variable):
    working = {"DATABASE_URL": environment.database_url(), "REDIS_URL": environment.redis_url()}
    broken = {"DATABASE_URL": f"postgresql:///none?host={tmp_path}", "REDIS_URL": f"redis+socket://{tmp_path}/none"}
    done = wardplan("serve", "--port=0", "--data-dir", tmp_path, **working | {variable: broken[variable]})
    assert done.returncode == 1
    assert f"does not answer. Check {variable}" in done.stderr
