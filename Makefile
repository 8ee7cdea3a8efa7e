PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests start many processes, so let Python cache bytecode whatever the environment says.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint cluster reference lock

demo: $(VENV)/.runtime
	$(BIN)/surefoot demo

test: lint
	scripts/system-packages postgres redis rabbitmq chromium compose curl
	$(BIN)/pytest -n 3 --dist loadgroup -r a

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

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

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Surefoot needs Python 3.11 or later; try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime $(VENV)/.dev: $(VENV)/.%: requirements/%.txt pyproject.toml $(wildcard examples/call_centre/*.*) | $(BIN)/python
	$(PIP) --requirement $< --editable .
	@touch $@
