# Needs only make and Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# The tests fill every core, so BLAS threads would only get in the way.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist loadfile --no-loadscope-reorder

.PHONY: run setup test long suite lint benchmark coverage rare-circuits schema

# The default results and their report; or one target, as in `make run TARGET=ber`.
run: setup
	$(BIN)/python -m snakemake $(TARGET) --cores $(CORES) --rerun-incomplete
	$(if $(TARGET),,@echo "Open results/report.html")

setup: .venv/.has-run

test: .venv/.has-test
	$(PYTEST) -m "not long"

# The tests that take too long for every change.
long: .venv/.has-test
	$(PYTEST) -m long

# All of the SBML semantic suite, which ../shared has to hold.
suite: .venv/.has-test
	CHEMRX_WHOLE_SUITE=1 $(BIN)/python -m pytest -n auto tests/engines/test_semantic_suite.py

lint: .venv/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m snakefmt --check Snakefile workflow
	$(BIN)/python -m mypy

benchmark: .venv/.has-peers
	for name in peers network_speed media_speed rare_errors scaling optimal_filter startup \
			promoter_objective stream_scaling; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; done

# Whether the intervals of weighted runs hold the exact value, over 200 seeds.
coverage: setup
	$(BIN)/python benchmarks/rare_errors.py coverage 200

# Rare errors of 200 random circuits against their master equations. It takes about 20 minutes.
rare-circuits: setup
	$(BIN)/python benchmarks/rare_circuits.py 2000 200 0.4

# After a change to the config's classes.
schema: setup
	$(BIN)/python -m chemrx.config.reference

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing chemrx and its dependencies into .venv, which takes a few minutes."
	$(INSTALL) -e .
	touch $@

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[$*]"
	touch $@ .venv/.has-run
