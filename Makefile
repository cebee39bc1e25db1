PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# An environment from before the distribution was renamed holds these files under the old name.
REMOVE_OLD_NAME = @if $(BIN)/python -m pip show reader 2>/dev/null | grep -q "Observer studies"; \
	then $(BIN)/python -m pip uninstall --quiet --yes reader; fi

.PHONY: demo test lint bench calibrate docs

demo: $(VENV)/.installed
	$(BIN)/reader demo

test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q reader
	$(BIN)/pytest -n auto --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Compiled first, as pip does when it installs, so that start-up is timed as users meet it.
bench: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q reader
	$(BIN)/python -m tests.benchmarks

calibrate: $(VENV)/.installed-dev
	$(BIN)/python -m tests.calibration

docs: $(VENV)/.installed
	$(BIN)/python -m reader.protocol.manual docs/protocol.md

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(REMOVE_OLD_NAME)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(REMOVE_OLD_NAME)
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.installed
