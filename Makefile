PYTHON ?= python3
BIN := .venv/bin
MINIMUM := .venv/minimum
MINIMUM_TESTS ?= tests/test_dependencies.py tests/run/test_cache.py tests/run/test_loading.py

# Every method against brute force, and the quick tests of each other part.
QUICK_TESTS ?= \
	tests/test_contract.py::test_the_result_agrees_with_brute_force \
	tests/test_surface.py tests/test_released.py tests/test_docstrings.py \
	tests/instances \
	tests/formats/test_cases.py tests/formats/test_plans.py \
	tests/formats/sheets/test_round_trip.py \
	tests/run/test_incumbent.py tests/run/test_simd.py tests/exact/test_simplex.py \
	tests/variants/test_rules.py tests/reports/test_findings.py tests/cli/test_solve.py

.PHONY: run test quick test-minimum lint docs keys pictures

run: .venv/installed
	$(BIN)/plantopt solve examples/layout.json

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist loadgroup

# About a minute on two cores, once the kernels are compiled.
quick: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist loadgroup $(QUICK_TESTS)

# A few tests, on the oldest versions that pyproject.toml allows.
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
