PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
DEMO_READY := $(VENV)/.demo-ready
LOWEST := .venv-lowest

.PHONY: calibration test-install test-lowest test-released test-slow setup demo test lint studies test-browser examples

setup: $(READY)

$(BIN)/python:
	@echo "Making a Python environment in $(VENV)"
	$(PYTHON) -m venv $(VENV)

$(READY): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable ".[dev,cluster,sbml]"
	touch $@ $(DEMO_READY)

$(DEMO_READY): pyproject.toml | $(BIN)/python
	@echo "Installing foragesim and the libraries that it runs on"
	$(BIN)/python -m pip install --no-compile --editable .
	touch $@

demo: $(DEMO_READY)
	@echo "Running diet-choice. The first run also compiles the engine, which takes a while."
	$(BIN)/foragesim run diet-choice --out results/demo --force

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadgroup

test-slow: $(READY)
	$(BIN)/pytest -n 2 --dist loadgroup -m "slow and not study"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-install: $(READY)
	$(BIN)/pytest -m install

test-released: $(READY)
	$(BIN)/pytest -m released

# A short pass that uses every dependency, each at the lowest version that is declared.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/lowest.txt \
		--editable ".[sbml]" hypothesis pytest
	$(LOWEST)/bin/pytest tests/scenarios tests/test_laptops.py tests/cli/test_commands.py \
		tests/cli/test_fit.py tests/fitting/test_reading.py tests/agents/compiled/test_exact.py \
		tests/agents/compiled/test_leap.py tests/meanfield/filippov/test_system.py

calibration: $(READY)
	$(BIN)/python -m studies.calibration

studies: $(READY)
	$(BIN)/pytest -m study

# The peers get an environment of their own. ROWS="rebop gate" measures only those rows.
PEERS ?= $(VENV)/peers
.PHONY: bench

$(PEERS)/.ready: benchmarks/peers.txt | $(READY)
	$(BIN)/python -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --requirement $<
	touch $@

bench: $(READY) $(PEERS)/.ready
	@$(BIN)/python benchmarks/run.py --peers $(PEERS)/bin/python $(ROWS)

test-browser: $(READY)
	$(BIN)/pytest -m browser

examples: $(READY)
	set -e; for script in examples/lesson_*.py examples/own_rule.py; do $(BIN)/python $$script; done
