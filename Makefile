PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench generate clean

demo: $(VENV)/.installed
	$(BIN)/crucible compile examples/order/chart.py -o examples/order/order_machine.py
	$(BIN)/python -m examples.order.main

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/black --check -q .
	$(BIN)/mypy
	$(BIN)/crucible compile --check --strict

bench: $(VENV)/.installed-bench
	$(BIN)/python -m tests.benchmarks

# The committed files that are made from others.
generate: $(VENV)/.installed
	$(BIN)/crucible compile
	$(BIN)/python -m crucible_gen.formats.ir.schema > schema/crucible-ir.schema.json

clean:
	rm -rf $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e ".[$*]"
	touch $@
