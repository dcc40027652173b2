"""The compiled trial against the one in Python."""

import pytest

from benchmarks.make_case import make, write
from optimizer import Options, solve
from optimizer.engines.dp import search
from optimizer.engines.dp.chain import Chain
from optimizer.engines.dp.kernel import compiled, location
from optimizer.engines.dp.relaxation import Relaxation
from optimizer.engines.dp.trial import TooWide, Trial
from optimizer.prepare.preparation import prepare
from procurement.casefile import load_case
from procurement.casefile.conversion import build_problem
from tests.optimizer.test_from_today import medium_from_today
from tests.support import tiny
from tests.support.medium import medium_request


def outcome(run, *arguments):
    try:
        return run(*arguments)
    except TooWide:
        return "too wide"


@pytest.mark.parametrize("request_of", [medium_request, medium_from_today, tiny.with_targets, tiny.with_shelves])
def test_both_give_the_same_path_and_excess_or_the_same_refusal(request_of):
    kinds = set()
    for seed in range(120):
        for item in (item for part in prepare(*request_of(seed)).parts for item in part.items):
            relaxation = Relaxation(Chain.of(item), None)
            for max_levels, level in ((10**6, 1e-6), (10**6, 7.5), (10**6, 10**4), (12, 10**4), (900, 100)):
                in_python = outcome(Trial(relaxation, level, max_levels, lambda: None).run)
                in_c = outcome(compiled.CompiledTrials(compiled.kernel(), relaxation, max_levels).run, level)
                assert in_c == in_python, (seed, item.product, level)
                kinds.add(in_c if in_c == "too wide" else bool(in_c[0]))
    assert kinds == {"too wide", True, False}


def test_a_catalogue_gets_the_same_plan_where_the_kernel_is_not_compiled(tmp_path, monkeypatch):
    write(tmp_path, make(8, 8, 12, seed=3, rules=True, limits=False))
    problem = build_problem(load_case(tmp_path))
    with_kernel = solve(problem, Options(engine="dp"))
    monkeypatch.setattr(compiled, "library_path", lambda: tmp_path / "missing.so")
    assert compiled.kernel.__wrapped__() is None
    monkeypatch.setattr(search, "kernel", compiled.kernel.__wrapped__)
    without = solve(problem, Options(engine="dp"))
    assert (without.orders, without.bound) == (with_kernel.orders, with_kernel.objective)


def test_a_library_of_an_older_source_is_not_loaded(tmp_path, monkeypatch):
    name = location.library_path().name
    (changed := tmp_path / "trial.c").write_text(location.SOURCE.read_text() + "\n")
    monkeypatch.setattr(location, "SOURCE", changed)
    assert location.library_path().name != name
