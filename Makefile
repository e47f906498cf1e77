# Each target first builds .venv, and rebuilds it when settings.ini changes.
PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test lint types exports-current export lab bench

demo: .venv/.run  ## the paper's Table 2 on the DC reconstruction
	$(BIN)/voucher-welfare demo

test: lint types exports-current  ## everything that CI checks
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/.dev
	$(BIN)/mypy

exports-current: .venv/.dev
	$(BIN)/python tools/exports.py --check

export: .venv/.dev  ## after editing a notebook: format, export, clean
	$(BIN)/ruff format .
	$(BIN)/python tools/exports.py

lab: .venv/.dev  ## open the notebooks
	$(BIN)/jupyter lab nbs

bench: .venv/.dev  ## measure speed and memory; rewrites benchmarks/results/
	for script in benchmarks/speed_*.py; do $(BIN)/python $$script || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: settings.ini | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: settings.ini | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,dask,models]"
	touch $@ .venv/.run
