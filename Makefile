PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NODE := .ci/node

# The tests start many processes, and each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test browser lint bench generate clean

demo: $(VENV)/.installed
	$(BIN)/crucible compile examples/order/chart.py -o examples/order/order_machine.py
	$(BIN)/python -m examples.order.main

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

# What the tests of `render` need from npm, besides a Chromium on PATH.
browser: $(NODE)/mermaid@11.17.2 $(NODE)/playwright-core@1.66.0

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/black --check -q .
	$(BIN)/mypy
	$(BIN)/crucible compile --check --strict

bench: $(VENV)/.installed-bench
	$(BIN)/python -m tests.benchmarks

# The committed files that are made from others.
generate: $(VENV)/.installed-svg
	$(BIN)/crucible compile
	$(BIN)/python -m crucible_gen.formats.ir.schema > schema/crucible-ir.schema.json
	$(BIN)/crucible render examples/order/chart.py --direction LR -o docs/order.svg
	sed -n '/^# door.py$$/,/^)$$/p' README.md > $(VENV)/door.py
	$(BIN)/crucible render $(VENV)/door.py --direction LR -o docs/door.svg

clean:
	rm -rf $(VENV) $(NODE)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e ".[$*]"
	touch $@

# Each ships a bundle, so unpacking it spares the download of a hundred dependencies.
$(NODE)/%: PACKAGE = node_modules/$(firstword $(subst @, ,$*))
$(NODE)/%:
	rm -rf $(NODE)/$(PACKAGE) && mkdir -p $(NODE)/$(PACKAGE)
	cd $(NODE) && archive=$$(npm pack --loglevel=error $*) && \
		tar -xzf "$$archive" --strip-components=1 -C $(PACKAGE) && rm "$$archive"
	touch $@
