import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import highspy
import pytest

from procurement.cli.main import main
from tests.support.cases import SMALL, hard_tables, write_case
from tests.support.portal import WARDPLAN, clean_environment, wardplan
from tests.support.runs import all_gone, eventually, solvers_under


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path / "case")


@pytest.fixture
def run(capsys):
    handler = signal.getsignal(signal.SIGTERM)

    def call(*arguments):
        return main(list(map(str, arguments))), *capsys.readouterr()

    yield call
    signal.signal(signal.SIGTERM, handler)


def test_solve_prints_the_plan_as_json_and_nothing_else(case):
    done = wardplan("solve", case, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    line = {"kind": "regular", "committed": False, "pinned": False, "delay": 0}
    level = {"short": 0, "target": 0, "dipped": 0, "expired": 0}
    assert json.loads(done.stdout) == {
        "format": 1,
        "status": "optimal",
        "engine": "cbc",
        "solved_by": {"cbc": ["MASK", "GOWN"]},
        "scenario": None,
        "mode": "fresh",
        "as_of": 1,
        "today": None,
        "spend": "1540.00",
        "objective": "1670.0000",
        "bound": "1670.0000",
        "gap": 0.0,
        "costs": dict.fromkeys(("emergency_purchase", "transport", "delivery", "shortage", "below_target"), "0.00")
        | dict.fromkeys(("disposal", "substitution", "contract_shortfall", "rebate"), "0.00")
        | {"purchase": "1500.00", "ordering": "40.00", "holding": "50.00"},
        "risk": "80.00",
        "exposure": "780.00",
        "supplier_risk": {"A": 0.2, "B": 0.6},
        "orders": [
            line | {"product": "MASK", "supplier": "B", "period": 1, "place_in": 1, "quantity": 150, "unit_price": "8"},
            line | {"product": "GOWN", "supplier": "A", "period": 2, "place_in": 2, "quantity": 10, "unit_price": "30"},
        ],
        "stock": [
            {"product": "MASK", "period": 1, "required": 100, "closing": 50} | level,
            {"product": "MASK", "period": 2, "required": 50, "closing": 0} | level,
            {"product": "GOWN", "period": 1, "required": 0, "closing": 0} | level,
            {"product": "GOWN", "period": 2, "required": 10, "closing": 0} | level,
        ],
        "cut": [],
        "shortages": [],
        "substitutions": [],
        "pins": [],
        "warnings": [],
    }


def test_a_printed_plan_serves_as_the_base_of_the_next(run, case, tmp_path):
    (base := tmp_path / "base.json").write_text(run("solve", case, "--json")[1])
    status, out, _ = run("solve", case, "--scenario", "B fails", "--mode", "reallocate", "--base", base)
    assert status == 0
    for words in (
        "Cut by the scenario",
        "Capacity used up: Alpha Medical",
        "already placed",
        "Emergency orders only",
        "Fill rate: 81.2%",
    ):
        assert words in out


def test_a_printed_plan_is_replanned_from_the_period_of_the_news(run, case, tmp_path):
    (base := tmp_path / "base.json").write_text(run("solve", case, "--json")[1])
    plan = json.loads(run("solve", case, "--mode=replan", "--as-of=2", "--base", base, "--engine=highs", "--json")[1])
    assert [(line["product"], line["committed"]) for line in plan["orders"]] == [("MASK", True), ("GOWN", False)]
    assert (plan["engine"], plan["as_of"], plan["objective"]) == ("highs", 2, "1670.0000")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("options", [[], ["--scenario=B fails", "--mode=reallocate"]])
def test_an_exported_model_has_the_plans_optimum(run, tmp_path, suffix, options):
    suppliers = "supplier,risk_cost,delivery_cost\nA,100,5\nB,100,7"
    case, file = write_case(tmp_path, suppliers=suppliers, limits="budget\n1000"), tmp_path / f"model.{suffix}"
    assert run("solve", case, *options, "--export", file)[:2] == (0, "")
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.readModel(str(file))
    objective = float(json.loads(run("solve", case, *options, "--gap=0", "--json")[1])["objective"])
    other.setOptionValue("mip_rel_gap", 0)
    other.run()
    assert other.getObjectiveValue() == pytest.approx(objective, rel=1e-9)


def test_tables_show_names_as_they_were_typed(run, tmp_path):
    name = "[bold]Beta[/red] :smile:"
    _, out, _ = run("solve", write_case(tmp_path, suppliers=SMALL["suppliers"].replace("Beta Supplies", name)))
    assert name in out
    assert "1,670.00" in out


def test_a_name_outside_the_terminals_encoding_is_escaped(tmp_path):
    case = write_case(tmp_path, suppliers=SMALL["suppliers"].replace("Beta", "Bëta"))
    assert "B\\xebta" in wardplan("risk", case, PYTHONIOENCODING="ascii").stdout


def test_risk_gives_every_matrix(run, case):
    document = json.loads(run("risk", case, "--json")[1])
    assert document["supplier_risk"] == {"A": 0.2, "B": 0.6}
    assert document["normalised_risk"]["delays"] == {"A": 0.2, "B": 0.6}
    out = run("risk", case)[1]
    for words in ("Criteria-risk matrix", "Common matrix", "Non-compliance", "Total risk", "Normalised", "60.0%"):
        assert words in out


@pytest.mark.parametrize("command", ["solve", "risk"])
def test_bad_input_exits_2_with_every_problem_and_no_traceback(tmp_path, command):
    done = wardplan(command, write_case(tmp_path, demand="product,period,mean\nMAKS,1,1\nMASK,1,-2"), "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.splitlines()[1:] == [
        '  demand.csv, row 3, mean: "-2" is negative.',
        '  demand.csv, row 2, product: "MAKS" is not in products. Did you mean "MASK"?',
    ]


@pytest.mark.parametrize("option", ["--scenario=x", "--mode=x", "--gap=-1", "--time-limit=nan", "--base=none.json"])
def test_a_bad_option_exits_2(run, case, option):
    status, out, err = run("solve", case, option)
    assert (status, out) == (2, "")
    assert "refused" in err


def test_a_terminal_gets_a_progress_bar(case):
    reader, terminal = pty.openpty()
    variables = clean_environment(TERM="xterm")
    done = subprocess.run([*WARDPLAN, "solve", case, "--json"], stdout=subprocess.PIPE, stderr=terminal, env=variables)
    assert b"2/2" in os.read(reader, 65536)
    assert json.loads(done.stdout)["status"] == "optimal"
    os.close(reader)
    os.close(terminal)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_no_solver_outlives_the_command(tmp_path, how):
    command = [*WARDPLAN, "solve", write_case(tmp_path, **hard_tables()), "--gap=0", "--engine=cbc"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=clean_environment(TMPDIR=str(tmp_path)))
    solvers = eventually(lambda: solvers_under(process.pid))
    process.send_signal(how)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    eventually(lambda: all_gone(solvers), seconds=30)


def test_manage_py_runs_both_kinds_of_command(case):
    manage = [sys.executable, Path(__file__).parents[2] / "manage.py"]
    assert "no issues" in wardplan("check", command=manage).stdout
    assert "60.0%" in wardplan("risk", case, command=manage).stdout


def test_a_command_with_no_database_says_how_to_get_one(case, tmp_path):
    done = wardplan("load_case", case, "--workspace=x", "--data-dir", tmp_path)
    assert done.returncode == 1
    assert "Start `wardplan serve`" in done.stderr
    assert "Traceback" not in done.stderr
