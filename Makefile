PYTHON ?= python3
BIN := .venv/bin
PACKAGES := doghouse tui acquisition devices processing simulators

.PHONY: demo test lint bench

demo: .venv/run-ready
	$(BIN)/doghouse demo

test: .venv/dev-ready
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2

bench: .venv/dev-ready
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ARGS)

lint: .venv/dev-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run-ready: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@

.venv/dev-ready: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@ .venv/run-ready
