PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
QCYC := $(BIN)/qcyc
READY := $(VENV)/.ready
DEV := $(VENV)/.dev
PEERS := $(VENV)/.peers

.PHONY: demo test lint verify bench
.DELETE_ON_ERROR:

demo: $(READY)
	$(QCYC) spectrum configs/moran.yaml
	$(QCYC) plot results/moran.spectrum.h5

test: $(DEV)
	$(BIN)/pytest -n 2 -q

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: $(DEV)
	PYTHONPATH=tests $(BIN)/python -m verification

# Needs a C compiler, and a machine with nothing else to do.
bench: $(DEV) $(PEERS)
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.phases
	$(BIN)/python -m benchmarks.peers

include configs/paper/figures.mk

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(DEV): $(READY)
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

$(PEERS): $(READY)
	$(BIN)/pip install -q -e '.[peers]'
	touch $@
