PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# xdist would start the files with the fewest tests last, and those take longest. tests/conftest.py gives the order.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Otherwise each of the many daemons that the tests start would compile the whole program again.
unexport PYTHONDONTWRITEBYTECODE
# As the groundwatch command sets it.
export OPENBLAS_NUM_THREADS ?= 1

LINKS := $(addprefix groundwatch/,acquisition alerts analysis api core monitor predict reports simulators storage)

.PHONY: demo test quick lint drill scorecard bench

demo: $(VENV)/.product
	$(BIN)/groundwatch demo

test: lint
	bash tests/system-packages.sh
	$(PYTEST)

quick: lint
	$(PYTEST) -m "not slow" --quiet

lint: $(VENV)/.test | $(LINKS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/biome lint --error-on-warnings

drill: $(VENV)/.test
	bash tests/system-packages.sh
	$(BIN)/python -m benchmarks.drill

scorecard: $(VENV)/.test
	$(BIN)/python -m benchmarks.scorecard
	$(BIN)/python -m benchmarks.vehicles

bench: $(VENV)/.bench
	bash tests/system-packages.sh
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.hub_load
	$(BIN)/python -m benchmarks.storage
	$(BIN)/python -m benchmarks.queries

$(LINKS): groundwatch/%:
	ln -s ../$* $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else "constraints.txt is for Python 3.11 to 3.14: run make PYTHON=python3.14, for example")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
