# Every target builds the environment that it needs. Only Python 3.11 or later and make are assumed.

# The pins cover 3.11 to 3.13, so those come before a python3 that may be newer.
PYTHON ?= $(shell for python in python3.11 python3.12 python3.13 python3 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
BIN := .venv/bin

.PHONY: help test reproduce lab lint bench notebooks

help:
	@echo 'make lab         open the notebooks in JupyterLab'
	@echo 'make reproduce   regenerate figures/         (SECTIONS="3 4", ARGS="--pdf")'
	@echo 'make test        run all the tests           (ARGS="-k claims")'
	@echo 'make lint        run ruff and mypy'
	@echo 'make bench       time the optimiser beside its peers'
	@echo 'make notebooks   refresh the committed outputs (SECTIONS="3 4")'

lab: .venv/.run
	$(BIN)/python -m rsrmlib lab $(ARGS)

reproduce: .venv/.run
	$(BIN)/python -m rsrmlib reproduce $(ARGS) $(SECTIONS)

notebooks: .venv/.run
	$(BIN)/python tools/refresh_notebooks.py $(SECTIONS)

# Two processes fill the cores already, and more threads would only slow them.
test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv-bench/.ready
	.venv-bench/bin/python -m benchmarks $(ARGS)

# An environment that works is only ever added to.
define make_venv
@$(1)/bin/python -m pip --version >/dev/null 2>&1 || \
	$(or $(PYTHON),echo 'Python 3.11 or later is needed; name it with PYTHON=...' >&2; false) -m venv $(1)
endef

.venv/.run: pyproject.toml constraints.txt
	$(call make_venv,.venv)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[data]'
	@touch $@

.venv/.dev: pyproject.toml constraints.txt
	$(call make_venv,.venv)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	@touch $@ .venv/.run

# Apart from .venv, because one of the peers overwrites cvxpy's files.
.venv-bench/.ready: benchmarks/requirements.txt pyproject.toml
	$(call make_venv,.venv-bench)
	.venv-bench/bin/python -m pip install --quiet -r benchmarks/requirements.txt
	.venv-bench/bin/python -m pip install --quiet --no-deps -e .
	@touch $@
