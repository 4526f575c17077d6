PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-all lint wheel bench

run: .venv/installed
	@$(BIN)/mcstudio

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

# With every case of the compiler's tests, of which `test` takes a sample.
test-all: .venv/installed-dev
	MCSTUDIO_TESTS=all $(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel: .venv/installed-dev
	$(BIN)/python .ci/check_wheel.py

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mcstudio needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing mcstudio into .venv (once, about a minute)"
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/installed
