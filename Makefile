# Every target builds the environment that it needs. Only Python 3.11 to 3.14 and make are assumed.

PYTHON ?= $(shell for python in python3.11 python3.12 python3.13 python3.14 python3 python; do \
	$$python -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null \
	&& echo $$python && break; done)
INSTALL = $(or $(PYTHON),$(error Python 3.11 to 3.14 is needed; name it with PYTHON=...)) tools/install.py
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)
# Two processes fill the cores already, and more threads would only slow them.
PYTEST := -m pytest --numprocesses 2 --dist worksteal --timeout 300
test quick lowest: export OPENBLAS_NUM_THREADS = 1

.PHONY: help lab reproduce site quick test lowest lint bench notebooks pins wheels

help:
	@echo 'make lab         open the notebooks in JupyterLab'
	@echo 'make reproduce   regenerate figures/           (SECTIONS="3 4", ARGS="--pdf")'
	@echo 'make site        build the book into site/html  (SECTIONS="3 4", ARGS="--draft")'
	@echo 'make quick       test the library, in under a minute'
	@echo 'make test        run all the tests             (ARGS="-k claims")'
	@echo 'make lowest      test the library at the lowest declared versions'
	@echo 'make lint        run ruff, mypy and import-linter'
	@echo 'make bench       time the library and the sliders (ARGS="--docs")'
	@echo 'make notebooks   refresh the committed outputs (SECTIONS="3 4")'
	@echo 'make pins        renew the pinned versions     (ARGS="--upgrade")'
	@echo 'make wheels      check that the pins have wheels on every supported platform'

lab: .venv/.run
	$(BIN)/python -m rsrmlib lab $(ARGS)

reproduce: .venv/.run
	$(BIN)/python -m rsrmlib reproduce $(ARGS) $(SECTIONS)

notebooks: .venv/.run
	$(BIN)/python tools/refresh_notebooks.py $(SECTIONS)

site: .venv/.run .venv-site/.ready
	$(BIN)/python -m tools.site $(ARGS) $(SECTIONS)

quick: .venv/.dev
	$(BIN)/python $(PYTEST) -m 'not (slow or notebooks or browser)' $(ARGS)

test: .venv/.dev .venv-site/.ready .venv-skfolio/.ready
	$(BIN)/python $(PYTEST) $(ARGS)

# The notebooks' committed numbers are those of the pinned versions.
lowest: .venv-lowest/.ready
	.venv-lowest/$(SCRIPTS)/python $(PYTEST) -m 'not (notebooks or browser)' $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv-bench/.ready .venv/.dev
	.venv-bench/$(SCRIPTS)/python -m benchmarks $(ARGS)
	$(BIN)/python -m benchmarks.panels $(ARGS)

# The pins that are there stay, as far as the ranges allow.
define pin
PATH="$$PATH:$(BIN)" uv pip compile --quiet --universal --python-version 3.11 --no-header \
	--no-annotate --no-emit-package setuptools $(ARGS) $(1) -o $(2)
@printf '%s\n' '# Versions that are tested together, for Python 3.11 to 3.14. docs/development.md says how to renew them.' \
	"$$(cat $(2))" > $(2)
endef

pins:
	$(call pin,pyproject.toml --all-extras,constraints.txt)
	$(call pin,--group site,tools/site/requirements.txt)
	$(MAKE) wheels

PLATFORMS := x86_64-manylinux_2_28 aarch64-manylinux_2_28 x86_64-apple-darwin aarch64-apple-darwin \
	x86_64-pc-windows-msvc

wheels:
	@for version in 3.11 3.12 3.13 3.14; do for platform in $(PLATFORMS); do \
		echo "Python $$version on $$platform"; \
		PATH="$$PATH:$(BIN)" uv pip compile --quiet pyproject.toml --all-extras -c constraints.txt \
			--python-version $$version --python-platform $$platform --only-binary :all: >/dev/null || exit 1; \
	done; done

# uv leaves the compiling to the first import, which a reader would take for a slow notebook.
.venv/.run: pyproject.toml constraints.txt
	@$(INSTALL) .venv -c constraints.txt -e '.[data]'
	@echo 'Loading the libraries for the first time'
	@export PYTHONDONTWRITEBYTECODE=; \
	$(BIN)/python -c 'import anywidget, matplotlib.pyplot, ipykernel.kernelapp, jupyterlab.labapp' & \
	$(BIN)/python -c 'import cvxpy, joblib, narwhals, scipy.stats' && wait $$!
	@touch $@

.venv/.dev: pyproject.toml constraints.txt
	@$(INSTALL) .venv --compile -c constraints.txt -e '.[dev]'
	@touch $@ .venv/.run

# Apart from .venv, because one of the peers overwrites cvxpy's files.
.venv-bench/.ready: benchmarks/requirements.txt pyproject.toml
	@$(INSTALL) .venv-bench --compile -r benchmarks/requirements.txt -e .
	@touch $@

# Only skfolio and what .venv lacks for it. The test of its recipe borrows them from here.
.venv-skfolio/.ready: tests/project/skfolio.txt
	@$(INSTALL) .venv-skfolio --no-deps -r tests/project/skfolio.txt
	@touch $@

.venv-site/.ready: tools/site/requirements.txt
	@$(INSTALL) .venv-site -r tools/site/requirements.txt
	@touch $@

# Made anew, as a version that is installed would be kept. Only uv can choose the lowest.
.venv-lowest/.ready: pyproject.toml
	rm -rf .venv-lowest
	@$(INSTALL) .venv-lowest --compile --resolution lowest-direct -e '.[test]'
	@touch $@
