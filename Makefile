PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests start many processes, so let Python cache bytecode whatever the environment says.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test programs lint types windows-types cluster reference lock lowest

demo: $(VENV)/.runtime
	$(BIN)/surefoot demo

test:
	$(MAKE) --no-print-directory --jobs 3 programs lint
	$(BIN)/pytest -n 4 --dist loadgroup -r a

programs:
	scripts/system-packages postgres redis rabbitmq chromium compose curl ngspice

lint: types windows-types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports

types: $(VENV)/.dev
	$(BIN)/mypy

windows-types: $(VENV)/.dev
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 surefoot api workers services db

cluster: $(VENV)/.runtime
	scripts/system-packages postgres redis
	$(BIN)/python -m deploy.local

reference: $(VENV)/.dev
	$(BIN)/python -m scripts.surface
	$(BIN)/python -m scripts.reference

# Needs uv. Add UPGRADE=--upgrade to move the pins.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		$(UPGRADE) pyproject.toml --extra dev -o requirements/dev.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		$(UPGRADE) pyproject.toml --constraint requirements/dev.txt -o requirements/runtime.txt

# Needs uv. The lowest version that pyproject.toml allows of each dependency, under tests that use them all.
# For others, give for example TESTS=tests/methods.
LOWEST := .venv-lowest
TESTS ?= tests/api/test_projects_apart.py tests/api/test_notices_and_retention.py tests/cluster/test_cluster_workers.py \
	tests/engine/spec/test_workbooks_and_frames.py tests/engine/reports/test_exports.py tests/methods/space \
	tests/methods/stats/test_gaussian.py tests/release/test_manual.py
lowest:
	scripts/system-packages postgres redis
	uv venv --quiet --clear --python 3.11 $(LOWEST)
	uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml --extra pandas --extra plot
	uv pip install --quiet --python $(LOWEST) hypothesis jsonschema pytest pytest-timeout pytest-xdist \
		standardwebhooks --editable .
	$(LOWEST)/bin/pytest -n 3 --dist loadgroup -r a $(TESTS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Surefoot needs Python 3.11 or later; try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime $(VENV)/.dev: $(VENV)/.%: requirements/%.txt pyproject.toml $(wildcard examples/call_centre/*.*) | $(BIN)/python
	$(PIP) --requirement $< --editable .
	@touch $@
