PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests start many processes, so let Python cache bytecode whatever the environment says.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
UV := $(BIN)/uv --quiet --system-certs
PYTEST := pytest -n 4 --dist loadgroup --no-loadscope-reorder -r a

.PHONY: demo test programs collect lint types windows-types cluster reference lock lowest

demo: $(VENV)/.runtime
	$(BIN)/surefoot demo

test:
	$(MAKE) --no-print-directory --jobs 4 programs collect lint
	$(BIN)/$(PYTEST)

programs:
	scripts/system-packages postgres redis rabbitmq chromium compose curl ngspice

# Compiles the tests and their imports once. Otherwise each of pytest's processes does. The run reports any error.
collect: $(VENV)/.dev
	-$(BIN)/pytest --collect-only -qq >/dev/null

lint: types windows-types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports

types: $(VENV)/.dev
	$(BIN)/mypy

# The methods, which would take half the time, import nothing of the operating system.
windows-types: $(VENV)/.dev
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 --follow-imports silent \
		surefoot api workers db $(filter-out %_methods,$(wildcard services/surefoot_*))

cluster: $(VENV)/.runtime
	scripts/system-packages postgres redis
	$(BIN)/python -m deploy.local

reference: $(VENV)/.dev
	$(BIN)/python -m scripts.surface
	$(BIN)/python -m scripts.reference

# Add UPGRADE=--upgrade to move the pins.
lock: $(BIN)/uv
	$(UV) pip compile --universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		$(UPGRADE) pyproject.toml --extra dev -o requirements/dev.txt
	$(UV) pip compile --universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		$(UPGRADE) pyproject.toml --constraint requirements/dev.txt -o requirements/runtime.txt

# The lowest version that pyproject.toml allows of each dependency, under tests that use them all.
# For others, give for example TESTS=tests/methods. SimOpt needs newer ones, so the page that shows it is left out.
LOWEST := .venv-lowest
TESTS ?= tests/api/test_job_routes.py tests/api/test_projects_apart.py tests/api/test_notices_and_retention.py \
	tests/cluster/test_cluster_workers.py tests/db/test_store_formats.py tests/engine/reports/test_exports.py \
	tests/engine/simulators/test_python_models.py tests/engine/spec/test_workbooks_and_frames.py \
	tests/methods/space tests/methods/stats tests/release/test_manual.py tests/release/test_release_1_identities.py
lowest: $(BIN)/uv
	scripts/system-packages postgres redis
	$(UV) venv --clear --python 3.11 $(LOWEST)
	$(UV) pip install --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml --extra pandas --extra plot
	$(UV) pip install --python $(LOWEST) hypothesis jsonschema pytest pytest-timeout pytest-xdist \
		standardwebhooks --editable .
	$(LOWEST)/bin/$(PYTEST) -k 'not python-models.md' $(TESTS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Surefoot needs Python 3.11 or later; try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(PIP) --constraint requirements/dev.txt uv

PROJECT := pyproject.toml $(wildcard examples/call_centre/*.*)

$(VENV)/.runtime: requirements/runtime.txt $(PROJECT) | $(BIN)/python
	$(PIP) --requirement $< --editable .
	@touch $@

# uv is many times quicker, but does not read pip's settings, such as a mirror's address.
$(VENV)/.dev: requirements/dev.txt $(PROJECT) | $(BIN)/uv
	$(UV) pip install --python $(VENV) --requirement $< --editable . || $(PIP) --requirement $< --editable .
	@touch $@
