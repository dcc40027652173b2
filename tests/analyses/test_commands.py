import json
from decimal import Decimal

import pytest

from procurement.cli.main import main
from tests.support.cases import write_case

ALONE = {
    "suppliers": "supplier\nA",
    "offers": "product,supplier,unit_price\nMASK,A,0",
    "demand": "product,period,mean\nMASK,1,0",
    **dict.fromkeys(("criteria", "ratings", "scenarios")),
}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *arguments: None)

    def call(command, *options, status=0, **tables):
        assert main([command, str(write_case(tmp_path / str(len(tables)), **tables)), *options]) == status
        return capsys.readouterr()

    return call


def test_a_hedge_has_the_names_of_the_contract_and_a_quote(run):
    tables = {
        "scenarios": "scenario,change,value,from_period\nSurge,demand,9,2",
        "chances": "scenario,chance\nSurge,0.5",
    }
    found = json.loads(run("hedge", "--json", **tables).out)
    assert {"plan", "expected", "bound", "status", "unhedged_expected"} <= set(found)
    assert (list(found["outcomes"]), found["plan"]["scenario"]) == (["Surge"], None)
    assert "worth its price" in run("hedge", **tables).out
    assert '"Flood" is not in scenarios' in run("hedge", status=2, chances="scenario,chance\nFlood,0.1").err


def test_the_json_has_the_names_of_the_contract(run, tmp_path):
    (base := tmp_path / "base.json").write_text(run("solve", "--json").out)
    outages = json.loads(run("outages", "--json", "--base", str(base), "--from-period", "1").out)["outages"]
    for mode in ("reallocate", "rigid"):
        alone = json.loads(run("solve", "--json", "--scenario", "B fails", "--mode", mode).out)["objective"]
        assert (outages[0]["supplier"], outages[0][mode]) == ("B", alone)
        assert json.loads(run("compare", "--json", "--as-of", "start").out)["scenarios"][1][mode]["objective"] == alone
    first = json.loads(run("frontier", "--json").out)["points"][0]
    assert (Decimal(first["exposure_weight"]), first["objective"], len(first["orders"])) == (0, "1670.0000", 2)
    stress = json.loads(run("stress", "--json", "--draws", "10", "--seed", "3").out)
    assert stress["rigid"]["mean_cost"]["value"] == stress["planned_cost"] == "1590.0000"


@pytest.mark.parametrize(
    ("command", "usual", "alone"),
    [
        ("compare", "Emergency orders help most in “B fails”", "There is no scenario to compare with"),
        ("outages", "Beta Supplies matters most", "No outage would add to"),
        ("frontier", "more spend removes", "there is nothing to trade"),
        ("stress", "meets 100.00% of demand at a mean spend of EUR 1,540.00", "meets 100.00% of demand"),
        ("sensitivity", "would come within the limit with a score of 2.50 for Quality", "No rating can lower the risk"),
    ],
)
def test_each_ends_with_its_finding_or_with_what_is_missing(run, command, usual, alone):
    assert usual in run(command).out.splitlines()[-1]
    assert alone in run(command, **ALONE).out.splitlines()[-1]


@pytest.mark.parametrize(
    ("offers", "finding"),
    [
        ("MASK,A,8,75,\nMASK,B,8,75,", "Alpha Medical, Beta Supplies matter most"),
        (
            "MASK,A,9,150,1\nMASK,B,8,150,",
            "Emergency orders make up for any outage; without them, losing Beta Supplies",
        ),
    ],
)
def test_an_outages_finding_is_true_of_ties_and_of_savings(run, tmp_path, offers, finding):
    orders = [{"product": "MASK", "supplier": code, "period": 1, "quantity": 75} for code in "AB"]
    orders = orders if "75" in offers else [orders[1] | {"quantity": 150}]
    (base := tmp_path / "base.json").write_text(json.dumps({"orders": orders}))
    tables = {
        "offers": f"product,supplier,unit_price,capacity,emergency_price\n{offers}",
        "demand": "product,period,mean\nMASK,1,150",
    }
    assert finding in run("outages", "--base", str(base), settings="key,value", **tables).out


def test_a_bad_option_is_bad_input(run):
    assert "from_period: 9 must be from 1 to 2" in run("outages", "--from-period", "9", status=2).err
