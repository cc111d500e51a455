PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# Packages are installed without bytecode, so Python has to be free to cache what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test docs lint test-install clean

demo: $(VENV)/.core
	$(BIN)/tiptop-gpu solve examples/follows.csv --nodes examples/people.csv \
		--cost fee --benefit value --budget 1500 --ratio 99% --rng-seed 1

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

docs: $(VENV)/.docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	@echo "The manual is in build/site/index.html"

# import-linter and mypy need kernels and cpu_fallback inside the package. Without symbolic links they get a copy.
PACKAGE_ROOT = $(if $(wildcard tiptop_gpu/kernels/*.py),.,build/lint)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
ifneq ($(PACKAGE_ROOT),.)
	rm -rf $(PACKAGE_ROOT) && mkdir -p $(PACKAGE_ROOT)
	cp -R pyproject.toml tiptop_gpu benchmarks examples docs $(PACKAGE_ROOT)
	rm -f $(PACKAGE_ROOT)/tiptop_gpu/kernels $(PACKAGE_ROOT)/tiptop_gpu/cpu_fallback
	cp -R kernels cpu_fallback $(PACKAGE_ROOT)/tiptop_gpu
endif
	cd $(PACKAGE_ROOT) && "$(abspath $(BIN))"/lint-imports
	cd $(PACKAGE_ROOT) && "$(abspath $(BIN))"/mypy
	cd $(PACKAGE_ROOT) && "$(abspath $(BIN))"/mypy benchmarks examples docs

test-install: $(VENV)/.dev
	PYTHON="$(abspath $(BIN))/python" bash .ci/check-install

clean:
	rm -rf $(VENV) .venv-* build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(VENV)/.core

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[docs]"
	touch $@ $(VENV)/.core

-include kernels.mk
include notebooks.mk
