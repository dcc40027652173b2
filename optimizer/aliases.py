"""The paths under which a release had its modules and names, so that programs written against it keep working.

Wardplan's own code uses the new paths only. The table lies in this package because `procurement` imports `optimizer`,
and not the other way round. Nothing in the table is imported until a program asks for it.
"""

import pkgutil
import sys
from collections import defaultdict
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# An old path, and today's. A package takes its modules with it. After a colon comes a name within a module.
ALIASES = {
    "optimizer.advice": "optimizer.results.warnings",
    "optimizer.advice:MOST_NAMES": "optimizer.text:MAX_NAMES",
    "optimizer.analyses.frontier:MOST_WEIGHT": "optimizer.analyses.frontier:MAX_WEIGHT",
    "optimizer.analyses.study:MOST_DRAWS": "optimizer.analyses.study:MAX_DRAWS",
    "optimizer.analyses.study:MOST_POINTS": "optimizer.analyses.study:MAX_POINTS",
    "optimizer.assembly": "optimizer.results.assembly",
    "optimizer.bundles": "optimizer.prepare.bundles",
    "optimizer.causes": "optimizer.results.causes",
    "optimizer.cbc": "optimizer.engines.milp.cbc",
    "optimizer.commitments": "optimizer.prepare.commitments",
    "optimizer.dp": "optimizer.engines.dp",
    "optimizer.dp.pricing:TRIAL_MARGIN": "optimizer.engines.dp.block_solver:TRIAL_MARGIN",
    "optimizer.dp.search:Costs": "optimizer.engines.dp.levels:Costs",
    "optimizer.dp.search:MOST_LEVELS": "optimizer.engines.dp.search:MAX_LEVELS",
    "optimizer.dp.search:MOST_TRIALS": "optimizer.engines.dp.search:MAX_TRIALS",
    "optimizer.dp.search:MOST_UNITS": "optimizer.engines.dp.search:MAX_UNITS",
    "optimizer.dp.search:OVERESTIMATE": "optimizer.engines.dp.trial:OVERESTIMATE",
    "optimizer.dp.together:MOST_ROUNDS": "optimizer.engines.dp.together:MAX_ROUNDS",
    "optimizer.dp.together:solve_together": "optimizer.engines.dp.tied:solve_together",
    "optimizer.engine": "optimizer.engines.choosing",
    "optimizer.engine:MOST_CHOICES_TO_PROVE": "optimizer.engines.choosing:MAX_CHOICES_TO_PROVE",
    "optimizer.engine:STUDY_SIZE_OFFERS": "optimizer.engines.choosing:SMALL_CASE_OFFERS",
    "optimizer.engine:STUDY_SIZE_PRODUCTS": "optimizer.engines.choosing:SMALL_CASE_PRODUCTS",
    "optimizer.export": "optimizer.results.export",
    "optimizer.formulation": "optimizer.engines.milp.formulation",
    "optimizer.formulation:Terms": "optimizer.rules.rows:Sum",
    "optimizer.formulation:add_budget": "optimizer.rules.budget:add_budget",
    "optimizer.formulation:add_delivery": "optimizer.rules.delivery:add_delivery",
    "optimizer.formulation:add_least_quantity": "optimizer.rules.quantities:add_least_quantity",
    "optimizer.formulation:add_one_price": "optimizer.rules.quantities:add_one_price",
    "optimizer.formulation:add_share_cap": "optimizer.rules.max_share:add_share_cap",
    "optimizer.formulation:add_shared_capacity": "optimizer.rules.capacity:add_shared_capacity",
    "optimizer.formulation:add_storage": "optimizer.rules.storage:add_storage",
    "optimizer.greedy": "optimizer.engines.greedy",
    "optimizer.helpers": "optimizer.run.process_pool",
    "optimizer.helpers:PROGRAM": "optimizer.system.helper:PROGRAM",
    "optimizer.helpers:SECONDS_TO_END": "optimizer.system.helper:SECONDS_TO_END",
    "optimizer.highs": "optimizer.engines.milp.highs",
    "optimizer.highs_process": "optimizer.engines.milp.highs_process",
    "optimizer.items": "optimizer.prepare.items",
    "optimizer.milp": "optimizer.engines.milp.solving",
    "optimizer.preparation": "optimizer.prepare.preparation",
    "optimizer.preparation:Limits": "optimizer.parts:Limits",
    "optimizer.preparation:MOST_DEVIATIONS": "optimizer.prepare.preparation:MAX_DEVIATIONS",
    "optimizer.processes": "optimizer.system.processes",
    "optimizer.rules:KINDS_DECIDED": "optimizer.rules.lines:KINDS_DECIDED",
    "optimizer.rules:RISK_GATE_SLACK": "optimizer.rules.risk_gate:RISK_GATE_SLACK",
    "optimizer.rules:obstacle": "optimizer.rules.lines:obstacle",
    "optimizer.rules:share_cap": "optimizer.rules.max_share:share_cap",
    "optimizer.rules:tiers": "optimizer.rules.quantities:tiers",
    "optimizer.rules:whole_packs": "optimizer.rules.quantities:whole_packs",
    "optimizer.runner": "optimizer.engines.milp.solver_process",
    "optimizer.scenarios": "optimizer.prepare.scenarios",
    "optimizer.scenarios:lead_time": "optimizer.rules.lead_time:lead_time",
    "optimizer.scheduling": "optimizer.engines.stock_use",
    "optimizer.scheduling:use_at_once": "optimizer.rules.stock:use_at_once",
    "optimizer.settling": "optimizer.engines.settling",
    "optimizer.settling:Usage": "optimizer.engines.greedy:Usage",
    "optimizer.settling:keeps_share_caps": "optimizer.rules.max_share:keeps_share_caps",
    "optimizer.settling:space_left": "optimizer.rules.storage:space_left",
    "optimizer.solving": "optimizer.run.local",
    "optimizer.tasks": "optimizer.run.tasks",
    "optimizer.tasks:CHECK_IN_SECONDS": "optimizer.run.broker:CHECK_IN_SECONDS",
    "optimizer.timing": "optimizer.time_budget",
    "optimizer.working": "optimizer.run.solve_bundle",
    "procurement.accounts.access:in_turn": "procurement.accounts.access:workspace_lock",
    "procurement.audit": "procurement.operations",
    "procurement.audit.verification": "procurement.operations.verification",
    "procurement.casefile.choices:ROWS_SAMPLED": "procurement.casefile.sheet_info:ROWS_SAMPLED",
    "procurement.casefile.choices:SAMPLES": "procurement.casefile.sheet_info:SAMPLES",
    "procurement.casefile.errors:MOST_QUOTED": "procurement.casefile.errors:MAX_QUOTED",
    "procurement.casefile.layout:Figures": "procurement.casefile.settling:Figures",
    "procurement.casefile.layout:NEARLY_FULL": "procurement.casefile.heading_rows:NEARLY_FULL",
    "procurement.casefile.layout:ROWS_SEARCHED": "procurement.casefile.heading_rows:ROWS_SEARCHED",
    "procurement.casefile.layout:VERY_NEAR": "procurement.casefile.mapping:VERY_NEAR",
    "procurement.casefile.layout:passes_on_other_columns": "procurement.casefile.mapping:passes_on_other_columns",
    "procurement.casefile.usage:MOST_FIGURES": "procurement.casefile.usage:MAX_FIGURES",
    "procurement.casefile.validation:MOST_SUGGESTIONS": "procurement.casefile.validation:MAX_SUGGESTIONS",
    "procurement.casefile.validation:calendar": "procurement.periods:Calendar.of",
    "procurement.casefile.workbooks:FILLED_CELL": "procurement.casefile.formats.xlsx:FILLED_CELL",
    "procurement.casefile.workbooks:UNREADABLE_CELLS": "procurement.casefile.formats.xlsx:UNREADABLE_CELLS",
    "procurement.config.celery": "procurement.runtime.celery",
    "procurement.config.database": "procurement.runtime.database",
    "procurement.config.environment": "procurement.runtime.environment",
    "procurement.config.health": "procurement.operations.health",
    "procurement.config.logs": "procurement.runtime.logs",
    "procurement.config.messages": "procurement.runtime.messages",
    "procurement.config.scheduler": "procurement.runtime.scheduler",
    "procurement.documents": "procurement.reports.documents",
    "procurement.documents.fonts:MOST_SYSTEM_FONTS": "procurement.reports.documents.fonts:MAX_SYSTEM_FONTS",
    "procurement.documents.pdf:MOST_ROWS": "procurement.reports.documents.pdf:MAX_ROWS",
    "procurement.editing": "procurement.portal.data",
    "procurement.editing.scenarios": "procurement.catalog.scenarios",
    "procurement.editing.workspaces": "procurement.portal.workspaces.actions",
    "procurement.editing.workspaces:why_not_found_one": "procurement.portal.workspaces.actions:why_not_create",
    "procurement.exchange.choices": "procurement.casefile.choices",
    "procurement.ledger.arrivals:last_count_id": "procurement.ledger.moment:last_count_id",
    "procurement.findings": "procurement.reports.findings",
    "procurement.findings.report:MOST_BARS": "procurement.reports.findings.report:MAX_BARS",
    "procurement.findings.report:counted": "optimizer.text:counted",
    "procurement.forecast": "procurement.forecasting.prediction",
    "procurement.forecast.method:MOST_PERIODS": "procurement.forecasting.prediction.method:MAX_PERIODS",
    "procurement.forecast:MOST_UNITS": "procurement.forecasting.prediction:MAX_UNITS",
    "procurement.members": "procurement.accounts",
    "procurement.members.actions": "procurement.accounts.members",
    "procurement.ordering.unordered:count_due": "procurement.ordering.due:count_due",
    "procurement.planning.snapshots:Frozen": "procurement.planning.snapshots:FrozenCase",
    "procurement.planning.staleness:Today": "procurement.planning.staleness:StalenessCheck",
    "procurement.servers": "procurement.cli.servers",
    "procurement.servers.children:MOST_QUICK_DEATHS": "procurement.cli.servers.children:MAX_QUICK_DEATHS",
    "procurement.signon": "procurement.accounts",
    "procurement.signon.factors": "procurement.accounts.second_factor",
    "procurement.wording:MOST_PRICE_DECIMALS": "procurement.wording:MAX_PRICE_DECIMALS",
}


def new_path(module: str) -> str:
    """Where a module is today, which is the same path unless the module or one of its packages has moved."""
    package = module
    inner = ""
    while package and package not in ALIASES:
        package, _, name = package.rpartition(".")
        inner = f".{name}{inner}"
    return ALIASES[package] + inner if package else module


class _MovedModule(Loader):
    """Gives the module itself under its old path, so that both paths lead to the same classes."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(new_path(module.__name__))


class _WithOldNames:
    """Loads a module as usual, and then lets it answer to the names that it no longer has."""

    def __init__(self, loader: Any, old_names: dict[str, str]) -> None:
        self._loader = loader
        self._old_names = old_names

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        def find_old_name(name: str) -> Any:
            if name == "__all__":
                # `from module import *` asks for this, and so gets the old names too.
                return [*(each for each in vars(module) if not each.startswith("_")), *self._old_names]
            if name not in self._old_names:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return pkgutil.resolve_name(self._old_names[name])

        self._loader.exec_module(module)
        vars(module)["__getattr__"] = find_old_name


class _Finder(MetaPathFinder):
    def __init__(self) -> None:
        # By today's path of a module, the names that the module had, and where each of them is now.
        self._old_names: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for old, new in ALIASES.items():
            module, _, name = old.partition(":")
            if name:
                self._old_names[new_path(module)][name] = new

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if new_path(name) != name:
            return ModuleSpec(name, _MovedModule())
        if name in self._old_names and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _WithOldNames(spec.loader, self._old_names[name])  # type: ignore[assignment]
            return spec
        return None


def install() -> None:
    """Called when `optimizer` is first imported."""
    sys.meta_path.insert(0, _Finder())
