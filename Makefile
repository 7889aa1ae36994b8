# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Further requirements for the tests, such as jax==0.10.2.
PINS ?=
# The markers of the tests that test-exhaustive runs.
SLOW ?= exhaustive

.PHONY: demo test test-exhaustive test-oldest test-cuda cuda-counts lint experiments benchmark reference

demo: $(VENV)/.installed
	$(BIN)/tcrjax run configs/demo.toml

test: $(VENV)/.developing
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not exhaustive and not cuda"

test-exhaustive: $(VENV)/.peers
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "$(SLOW)"

# The README's examples, with each dependency at the lowest version that pyproject.toml allows.
# Old libraries use what their own dependencies have since deprecated, so those warnings are no error.
LOWEST = $(shell sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml)

test-oldest:
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/python -m pip install --quiet --disable-pip-version-check --editable . \
		$(LOWEST) hypothesis pytest
	.venv-oldest/bin/python -m pytest tests/test_docs.py -k "test_examples_run and README" \
		-W ignore::DeprecationWarning

# XLA's CUDA compiler needs no GPU. It is 570 MB, for Linux, and is kept apart from the libraries.
CUDA := JAX_PLATFORMS=cpu PYTHONPATH=$(VENV)/cuda

test-cuda: $(VENV)/cuda/.installed
	$(CUDA) $(BIN)/python -m pytest -n 2 --dist worksteal -m cuda

cuda-counts: $(VENV)/cuda/.installed
	$(CUDA) $(BIN)/python -m experiments.cuda

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

experiments: $(VENV)/.developing
	$(BIN)/python -m experiments.papers
	$(BIN)/python -m experiments.calibrations

benchmark: $(VENV)/.peers
	$(BIN)/python -m experiments.benchmarks $(if $(DEVICE),--device $(DEVICE))

reference: $(VENV)/.installed
	$(BIN)/python -m experiments.generators.reference_page
	$(BIN)/python -m experiments.generators.api_page

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tcrjax needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.developing: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]' $(PINS)
	@touch $@ $(VENV)/.installed

# PyRth asks for NumPy 1, but runs on NumPy 2. So its own requirements are left out.
$(VENV)/.peers: $(VENV)/.developing
	$(BIN)/python -m pip install --quiet --disable-pip-version-check gmpy2 scikit-learn
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps PyRth==1.2.0
	@touch $@

$(VENV)/cuda/.installed: $(VENV)/.developing
	version=$$($(BIN)/python -c 'import jaxlib; print(jaxlib.__version__)') && \
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --upgrade --no-deps \
		--target $(@D) jax-cuda12-plugin==$$version jax-cuda12-pjrt==$$version nvidia-cuda-nvcc-cu12
	@touch $@
