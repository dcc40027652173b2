"""The built wheel, installed into a folder of its own and run from outside the checkout."""

import json
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from optimizer.engines.dp.kernel.location import library_path
from tests.support.portal import serving, wardplan


def test_the_wheel_holds_all_that_solve_and_serve_need(tmp_path):
    wheel = next(WheelBuilder(str(Path(__file__).parents[2])).build(directory=str(tmp_path), versions=["standard"]))
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    packages = next(tmp_path.glob("venv/lib/*/site-packages"))
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(packages)
    assert {path.name for path in packages.iterdir() if not path.suffix} == {"optimizer", "procurement", "riskeval"}
    assert [path.name for path in packages.rglob("*.so")] == [library_path().name]
    # The dependencies, without the link to the checkout that lies among them.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    command = [tmp_path / "venv/bin/python", "-m", "procurement.cli"]

    solved = wardplan("solve", packages / "procurement/demo/ppe-hospital", "--json", command=command, cwd=tmp_path)
    assert json.loads(solved.stdout)["status"] == "optimal"
    with serving(tmp_path / "data", "--demo", command=command) as portal:
        for path in ("healthz/", "accounts/login/", "static/ui/portal.css", "static/plotly/plotly.min.js"):
            assert portal.status_of(path) == 200
