WINDOWS := $(filter Windows_NT,$(OS))
PYTHON ?= $(if $(WINDOWS),python,python3)
VENV ?= .venv
BIN := $(VENV)/$(if $(WINDOWS),Scripts,bin)
QCYC := $(BIN)/qcyc
READY := $(VENV)/.ready
DEV := $(VENV)/.dev
PEERS := $(VENV)/.peers

.PHONY: demo test lint verify verify-engines bench images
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

# One part alone is, for instance, `make verify-survey` or `make bench-speed`.
VERIFY := conformance batches present networks environments space flow survey cycles defaults errors spectrum_errors escape fit figures
BENCH := speed generations reactions environments demes processes observables batches many survey escape first_passage fit rare_mutation sweeps large_games phases equilibria scaling peers

verify: verify-engines $(VERIFY:%=verify-%)

verify-engines: $(DEV)
	PYTHONPATH=tests $(BIN)/python -m verification

verify-%: $(DEV)
	PYTHONPATH=tests $(BIN)/python -m verification.$*

# Needs a C compiler, and a machine with nothing else to do.
bench: $(BENCH:%=bench-%)

bench-%: $(DEV) $(PEERS)
	$(BIN)/python -m benchmarks.$*

include configs/paper/figures.mk
include configs/gallery/gallery.mk

images: figures gallery
	$(BIN)/python docs/images/renew.py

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
