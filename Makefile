# Each target first builds .venv, and rebuilds it when settings.ini changes.
PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
refresh = $(BIN)/nbdev-test $(1) --flags slow --cell-timeout 0 --save && $(BIN)/nbdev-clean --fname $(1)

.PHONY: demo test lint types exports-current export lab docs paper bench montecarlo

demo: .venv/.run  ## the paper's Table 2 on the DC reconstruction
	$(BIN)/voucher-welfare demo

test: lint types exports-current docs .venv/oldest/.ready  ## everything that CI checks
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/.dev
	$(BIN)/mypy

exports-current: .venv/.dev
	$(BIN)/python tools/exports.py --check

export: .venv/.dev  ## after editing a notebook: format, clean, export, README, interface pages
	$(BIN)/ruff format .
	$(BIN)/python tools/exports.py
	for notebook in nbs/12_reference/*_interface.ipynb nbs/12_reference/*_interface/*.ipynb; do \
		$(call refresh,$$notebook) || exit 1; done

lab: .venv/.dev  ## open the notebooks
	$(BIN)/jupyter lab nbs

docs: .venv/.dev  ## render the site into _site/
	$(BIN)/python tools/render_site.py

paper: .venv/.dev  ## run the notebooks that have slow cells, and store their outputs
	for notebook in $$(grep -rl --include='*.ipynb' --exclude-dir=.ipynb_checkpoints '"#| slow' nbs); do \
		$(call refresh,$$notebook) || exit 1; done

bench: .venv/.dev  ## measure speed and memory; rewrites benchmarks/results/
	for script in benchmarks/speed_*.py; do $(BIN)/python $$script || exit 1; done
	$(call refresh,nbs/12_reference/*_speed.ipynb)

montecarlo: .venv/.dev  ## repeat the Monte Carlo studies; rewrites benchmarks/results/
	for script in benchmarks/montecarlo_*.py; do $(BIN)/python $$script || exit 1; done
	for notebook in $$(grep -rl --include='*.ipynb' --exclude-dir=.ipynb_checkpoints 'montecarlo_.*csv' nbs); do \
		$(call refresh,$$notebook) || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: settings.ini | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: settings.ini | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,dask,models]"
	touch $@ .venv/.run

# Each run-time library at the lowest version that settings.ini allows, for tests/test_oldest.py.
.venv/oldest/.ready: settings.ini | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/oldest
	sed -n '/^install =/,/^$$/s/>=/==/p' settings.ini > .venv/oldest/requirements.txt
	.venv/oldest/bin/python -m pip install --quiet --no-compile -r .venv/oldest/requirements.txt --editable .
	touch $@
