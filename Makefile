PYTHON ?= python3
# Each test process starts servers of its own. With DATABASE_URL or REDIS_URL they would share them, so use JOBS=0.
JOBS ?= 3
BIN := .venv/bin
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev
INSTALL_INPUTS := pyproject.toml constraints.txt hatch_build.py optimizer/engines/dp/kernel/trial.c

# Without cached bytecode, each of the many commands that the tests start would compile its modules again.
export PYTHONDONTWRITEBYTECODE :=

.PHONY: run develop test test-quick lint benchmark

run: $(INSTALLED)
	exec $(BIN)/wardplan serve --demo $(ARGS)

develop: $(INSTALLED_DEV)

test: $(INSTALLED_DEV)
	@# Idle BLAS threads would spin in each process that the tests start.
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=$(JOBS) --dist=loadfile --no-loadscope-reorder $(ARGS)

test-quick:
	$(MAKE) test ARGS="-m 'not slow' $(ARGS)"

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	@# The warning is that there is no database to compare with, which this check does not need.
	PYTHONWARNINGS="ignore:Got an error checking" $(BIN)/wardplan makemigrations --check --dry-run

benchmark: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.by_product
	$(BIN)/python -m benchmarks.catalogue
	$(BIN)/python -m benchmarks.shared_limits
	$(BIN)/python -m benchmarks.tied
	$(BIN)/python -m benchmarks.hedging
	$(BIN)/python -m benchmarks.workers
	$(BIN)/python -m benchmarks.assistants
	$(BIN)/python -m benchmarks.buying_rules
	$(BIN)/python -m benchmarks.from_today
	$(BIN)/python -m benchmarks.analyses
	$(BIN)/python -m benchmarks.forecasting
	$(BIN)/python -m benchmarks.importing
	$(BIN)/python -m benchmarks.upserting
	$(BIN)/python -m benchmarks.workbooks
	$(BIN)/python -m benchmarks.today
	$(BIN)/python -m benchmarks.load
	$(BIN)/python -m benchmarks.verify_trail

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): $(INSTALL_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(INSTALLED_DEV): $(INSTALL_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	touch $@ $(INSTALLED)
