"""`wardplan risk`"""

import argparse

import pandas as pd

from procurement.casefile.conversion import assess_case
from procurement.cli.arguments import add_case_arguments as add_arguments
from procurement.cli.reading import read_case
from procurement.cli.terminal import print_json, print_table, print_warnings
from riskeval import Assessment

__all__ = ["add_arguments", "run"]


def run(arguments: argparse.Namespace) -> int:
    case = read_case(arguments)
    assessment = assess_case(case)
    warnings = [*case.warnings, *assessment.warnings]
    if arguments.json:
        print_json(assessment.to_json() | {"warnings": warnings})
    else:
        if not assessment.criteria_risk.empty:
            _print_steps(assessment)
        _print_ranking(assessment, case.names("suppliers", "supplier"))
    print_warnings(warnings)
    return 0


def _print_steps(assessment: Assessment) -> None:
    _print_matrix("1. Criteria-risk matrix", "Criterion", assessment.criteria_risk.T.map(str))
    common = assessment.common.map("{:.2f}".format).mask(assessment.no_data, "no data")
    _print_matrix(f"2. Common matrix, from 1 to {assessment.max_rating:g}", "Supplier", common.T)
    for title, matrix in (
        ("3. Non-compliance", assessment.non_compliance),
        ("4. Total risk", assessment.total_risk),
        ("5. Normalised risk", assessment.normalised_risk),
    ):
        _print_matrix(title, "Supplier", matrix.T.map("{:.3f}".format))


def _print_matrix(title: str, corner: str, cells: pd.DataFrame) -> None:
    print_table(title, [corner, *cells.columns], cells.itertuples(name=None))


def _print_ranking(assessment: Assessment, names: dict[str, str]) -> None:
    risk = assessment.supplier_risk
    rows = [
        (code, names[code], "override" if code in assessment.overrides else "ratings", f"{risk[code]:.1%}")
        for code in assessment.ranking()
    ]
    print_table("Supplier risk, safest first", ("Supplier", "Name", "From", "Risk"), rows, text_columns=3)
