PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := env -u PYTHONDONTWRITEBYTECODE $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal
# Their own pins would downgrade numpy.
UNPINNED := whittlehurst==1.4 stochastic==0.6.0
# Theirs would downgrade pandas, or Python.
FORECASTERS := statsforecast==2.1.1 coreforecast utilsforecast fugue triad adagio six fracdiff==0.9.0
OLDEST = $(shell sed -n '/^dependencies/,/^]/s/.*"\(.*\)>=\(.*\)",/"\1==\2"/p' pyproject.toml)

.PHONY: demo test test-slow dev lint lint-workflows docs reference notebooks check-notebooks check-wheel check-installs \
	test-oldest bench calibration choosing decisions mean misleading pooling prediction real-data structure tables pictures clean

demo: $(VENV)/has-demo
	MPLBACKEND=Agg $(BIN)/python examples/demo.py

test: $(VENV)/has-test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/has-test
	$(PYTEST) -m slow

dev: $(VENV)/has-dev $(VENV)/has-peers
	touch $(VENV)/has-test $(VENV)/has-demo $(VENV)/has-notebooks

lint: dev lint-workflows
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lint-workflows: $(if $(shell command -v actionlint),,build/actionlint)
	PATH="$$PATH:build/actionlint/bin" actionlint .github/workflows/*.yml

build/actionlint:
	@command -v micromamba > /dev/null || { echo "Install actionlint or micromamba."; exit 1; }
	micromamba create -q -y -p $(CURDIR)/$@ -c conda-forge actionlint

docs: dev
	$(BIN)/mkdocs build --strict --quiet

reference: $(VENV)/has-test
	$(BIN)/python -m tools.make_reference

notebooks: $(VENV)/has-notebooks
	env -u MPLBACKEND $(BIN)/python -m nbconvert --to notebook --execute --inplace \
		--ExecutePreprocessor.record_timing=False notebooks/*.ipynb

check-notebooks: $(VENV)/has-notebooks
	HURST_QUICK=1 $(BIN)/python -m nbconvert --to notebook --execute --output-dir build/notebooks \
		notebooks/*.ipynb

check-wheel: dev
	$(BIN)/python -m build --outdir build/dist . > /dev/null
	PYTHON=$(PYTHON) .ci/try-install build/dist/*.whl

check-installs: check-wheel
	PYTHON=$(PYTHON) .ci/try-install build/dist/*.tar.gz
	PYTHON=$(PYTHON) .ci/try-install "git+file://$(CURDIR)"

# test-py3.11 to test-py3.14
test-py%:
	$(MAKE) test test-slow PYTHON=python$* VENV=.venv-$*

test-oldest:
	python3.11 -m venv .venv-oldest
	.venv-oldest/bin/pip install -q -e ".[test]" $(OLDEST)
	touch .venv-oldest/has-test
	$(MAKE) test test-slow VENV=.venv-oldest

bench: $(VENV)/has-test $(VENV)/has-peers $(VENV)/has-forecasters
	$(BIN)/pip install -q lrvx py-spy
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.speed
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.real_tables
	$(BIN)/python -m benchmarks.cluster

decisions: $(VENV)/has-test $(VENV)/has-peers
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.decisions

prediction: $(VENV)/has-test $(VENV)/has-forecasters
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.prediction
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.wild

calibration choosing mean misleading pooling: $(VENV)/has-test
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.$@

real-data: $(VENV)/has-test $(VENV)/has-peers
	$(BIN)/python -m benchmarks.model
	$(BIN)/python -m benchmarks.real_data
	$(BIN)/python -m benchmarks.long_records
	$(BIN)/python -m benchmarks.false_warnings
	$(BIN)/python -m benchmarks.raster_recipe

structure: $(VENV)/has-test $(VENV)/has-peers
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.structure

tables: $(VENV)/has-test
	$(BIN)/python -m tools.make_tables

pictures: $(VENV)/has-demo
	MPLBACKEND=Agg $(BIN)/python tools/make_pictures.py
	MPLBACKEND=Agg $(BIN)/python examples/demo.py docs/pictures/map.png

clean:
	rm -rf build site .numba_cache demo.png
	find hurst_accessor -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-peers: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[peers]"
	$(BIN)/pip install -q --no-deps $(UNPINNED)
	touch $@

$(VENV)/has-forecasters: $(VENV)/has-test
	$(BIN)/pip install -q --no-deps --ignore-requires-python $(FORECASTERS)
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
