# Every target makes the virtual environment that it needs.
PYTHON ?= python3
BIN = .venv/bin
# Compiling modules when they are first used shortens the install.
INSTALL = -m pip install --quiet --disable-pip-version-check --no-compile
# Dependency groups need this pip, and a new environment may come with an older one.
NEW_PIP = $(INSTALL) "pip>=25.1"
JUPYTER = PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter
unexport PYTHONDONTWRITEBYTECODE
# The tests run in several processes, whose BLAS threads would only compete.
PYTEST = OMP_NUM_THREADS=1 $(1)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal
# The lower bounds of pyproject.toml, and a pyarrow of their age.
BOUNDS = $(shell grep -E '^(dependencies|plot|dask) =' pyproject.toml | grep -oE '"[^"]+"')
OLDEST = $(subst >=,==,$(BOUNDS)) "pyarrow==16.1.0"

.PHONY: demo test test-oldest test-fits test-install test-notebooks lint docs notebooks bench bench-rival

demo: .venv/has-demo
	@$(BIN)/python examples/demo.py

test: .venv/has-test
	$(call PYTEST,$(BIN))

test-oldest: .venv-oldest/has-test
	$(call PYTEST,.venv-oldest/bin)

test-fits: .venv-fits/has-test
	$(call PYTEST,.venv-fits/bin) tests/inputs/fits/other_packages.py \
		tests/inputs/test_stated_designs.py::test_ratios_and_covariates_agree_with_tea_tasting

test-install: .venv/has-test
	$(call PYTEST,$(BIN)) -m install

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict pdzoom tests/api/typed_calls.py
	$(BIN)/lint-imports --no-cache

docs: .venv/has-docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --conf-dir docs \
		--doctree-dir build/doctrees . build/html
	@echo "Open build/html/index.html"

notebooks: .venv/has-jupyter
	$(JUPYTER) lab $(ARGS) notebooks

# With ARGS=--inplace the new outputs are kept, and a progress bar is not to be one of them.
test-notebooks: .venv/has-notebooks
	TQDM_DISABLE=1 $(JUPYTER) execute $(ARGS) notebooks/*.ipynb

bench: .venv/has-test
	$(BIN)/python -m benchmarks.speed $(ARGS)

# multiple-inference does not import on current SciPy.
bench-rival:
	$(PYTHON) -m venv .venv-rival
	.venv-rival/bin/python $(INSTALL) "scipy<1.15" multiple-inference==1.2.0 --editable .
	.venv-rival/bin/python -m benchmarks.rival $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-demo: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable ".[demo]"
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python $(NEW_PIP)
	$(BIN)/python $(INSTALL) --editable . --group $*
	@touch $@

.venv-oldest/has-test: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/python $(NEW_PIP)
	.venv-oldest/bin/python $(INSTALL) $(OLDEST) --editable . --group test
	@touch $@

.venv-fits/has-test: pyproject.toml
	$(PYTHON) -m venv .venv-fits
	.venv-fits/bin/python $(NEW_PIP)
	.venv-fits/bin/python $(INSTALL) --editable . --group test-fits
	@touch $@
