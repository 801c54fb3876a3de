PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: calibration test-install test-released setup demo test lint studies test-browser examples

setup: $(READY)

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev,app,cluster,sbml]'
	touch $@

demo: $(READY)
	$(BIN)/foragesim run diet-choice --out results/demo --force

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-install: $(READY)
	$(BIN)/pytest -m install

test-released: $(READY)
	$(BIN)/pytest -m released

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
