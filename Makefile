PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
PYTEST = $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: results test test-system crosscheck lint bytecode

results: bytecode
	@$(BIN)/python -m epilag run --configfile config/config.yaml --cores $(CORES) $(if $(VERBOSE),--verbose)

test: bytecode
	$(PYTEST) -m "not system"

test-system: bytecode
	$(PYTEST) -m system

crosscheck: bytecode
	$(BIN)/python -m tests.random_models $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# Where PYTHONDONTWRITEBYTECODE is set, every process would otherwise compile the source again.
bytecode: .venv/installed
	@$(BIN)/python -m compileall -q src

# The stamp is written last, so an installation that was cut short is taken up again.
.venv/installed: requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "epilag needs Python 3.11 or later. Name one, as in: make results PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	touch $@
