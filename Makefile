# Every target sets up what it needs in .venv. It takes only Python 3.11 or later.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test lint notebooks experiments calibrate bench clean

run: $(VENV)/has-base
	$(BIN)/branchsim verify --out out/verify

test: $(VENV)/has-test
	$(BIN)/pytest -n auto --maxprocesses 4

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(VENV)/has-test
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest --nbmake notebooks

experiments: $(VENV)/has-base
	$(BIN)/python experiments/run.py $(ARGS)

calibrate: $(VENV)/has-base
	$(BIN)/python benchmarks/calibrate.py $(ARGS)

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py $(ARGS)

clean:
	rm -rf $(VENV) build dist .hypothesis .*_cache

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later was not found. Try: make PYTHON=/path/to/python"; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
