PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
QCYC := $(BIN)/qcyc
READY := $(VENV)/.ready
DEV := $(VENV)/.dev

.PHONY: demo test lint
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

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(DEV): $(READY)
	$(BIN)/pip install -q -e '.[dev]'
	touch $@
