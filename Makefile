PYTHON ?= python3
BIN := .venv/bin

# Modules are compiled on first use, so that has to last, or every process starts seconds late.
unexport PYTHONDONTWRITEBYTECODE
export PYTHONPYCACHEPREFIX := $(CURDIR)/.venv/bytecode

.PHONY: demo test test-all check quick-tests lint

demo: .venv/.installed
	$(BIN)/stringwise study overview

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadgroup

# The same tests, with the whole of each large sample and every study at its full size.
test-all: export STRINGWISE_TEST_ALL := 1
test-all: test

# For use while editing: the lint on one core, and on the other the tests that are not marked slow.
check: .venv/.installed-dev
	$(MAKE) --jobs 2 --output-sync lint quick-tests

quick-tests: .venv/.installed-dev
	$(BIN)/pytest -m "not slow" -q

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	NODE_OPTIONS=--max-semi-space-size=128 $(BIN)/pyright

# Compiling every module of the dependencies up front would double the time of the set-up.
# The stamp files make set-up run again only when pyproject.toml changes.
.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --no-compile --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --no-compile --editable '.[dev]'
	@touch $@ .venv/.installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Stringwise needs Python 3.11 or newer; '$(PYTHON)' is $$($(PYTHON) --version 2>/dev/null || echo missing or too old)." >&2; \
		echo "Name another one, for example: make $(or $(MAKECMDGOALS),demo) PYTHON=python3.12" >&2; \
		exit 1; }
	$(PYTHON) -m venv .venv
