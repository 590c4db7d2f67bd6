PYTHON ?= python3
BIN := .venv/bin
MINIMUM := .venv/minimum
MINIMUM_TESTS ?= tests/test_dependencies.py tests/run/test_cache.py tests/run/test_loading.py

.PHONY: run test test-minimum lint docs keys pictures

run: .venv/installed
	$(BIN)/plantopt solve examples/layout.json

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist loadgroup

# A quick subset of the tests, on the oldest versions that pyproject.toml allows.
test-minimum: $(MINIMUM)/installed
	$(MINIMUM)/bin/python -m pytest -q $(MINIMUM_TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

# Rewrites the manual's tables of keys from the keys' records.
keys: .venv/installed
	$(BIN)/python docs/key_tables.py

# Redraws the tutorials' pictures by running their examples.
pictures: .venv/installed
	$(BIN)/python docs/run_examples.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

$(MINIMUM)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(MINIMUM)
	sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\([0-9.]*\).*/\1==\2/p' $< > $(MINIMUM)/versions.txt
	$(MINIMUM)/bin/python -m pip install --quiet --constraint $(MINIMUM)/versions.txt --editable . pytest
	touch $@
