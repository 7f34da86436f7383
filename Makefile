PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/uv pip install -q --python $(BIN)/python
# uv compiles nothing, so without a cache every new process would compile JAX again.
unexport PYTHONDONTWRITEBYTECODE

PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

.PHONY: demo test test-slow test-all lint docs install-check benchmark

demo: $(VENV)/.core
	$(BIN)/jaxfield demo --out demo-output --overwrite

test: $(VENV)/.test
	$(PYTEST) -m "not slow" --quick-compile

test-slow: $(VENV)/.test
	$(PYTEST) -m slow

test-all: $(VENV)/.test
	$(PYTEST)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

install-check: $(VENV)/.core
	PATH="$(abspath $(BIN)):$$PATH" .ci/install-check $(PYTHON)

benchmark: $(VENV)/.benchmark
	$(BIN)/python -m benchmarks

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q uv
	$(INSTALL) -e .
	@touch $@

# geoh5py comes without its pins, which would hold NumPy back for all the other tests.
$(VENV)/.test: $(VENV)/.core
	$(INSTALL) -e ".[test]"
	$(INSTALL) --no-deps "geoh5py==0.12.2; python_version < '3.12'" "geoh5py==0.13.1; python_version >= '3.12'"
	@touch $@

$(VENV)/.lint $(VENV)/.docs $(VENV)/.benchmark: $(VENV)/.%: $(VENV)/.core
	$(INSTALL) -e ".[$*]"
	@touch $@
