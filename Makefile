# Every target sets up what it needs in .venv. It takes only Python 3.11 or later.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV ?= .venv
BIN = $(VENV)/bin
LOWEST = $(VENV)/lowest
# The tests take a process for each core, so more threads in BLAS would only wait for each other.
EVERY_CORE = -n auto --maxprocesses 4 --dist worksteal
# They also start dozens of Pythons, which would each compile the package if no bytecode were kept.
TESTING = OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=

.PHONY: run test test-long test-lowest lint docs notebooks experiments calibrate interruptions \
	mutations bench clean

run: $(VENV)/has-base
	$(BIN)/branchsim verify --out out/verify

test: $(VENV)/has-test
	$(TESTING) $(BIN)/pytest $(EVERY_CORE) -m "not long" $(ARGS)

test-long: $(VENV)/has-test
	$(TESTING) $(BIN)/pytest $(EVERY_CORE) -m "long or hypothesis" --hypothesis-profile thorough $(ARGS)

test-lowest: $(LOWEST)/ready
	$(TESTING) $(LOWEST)/bin/pytest $(EVERY_CORE) $(ARGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "The manual is site/index.html"

notebooks: $(VENV)/has-test
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest --nbmake notebooks

experiments: $(VENV)/has-base
	$(BIN)/python experiments/run.py $(ARGS)

calibrate: $(VENV)/has-base
	$(BIN)/python benchmarks/calibrate.py $(ARGS)
	$(BIN)/python benchmarks/calibrate_claims.py $(ARGS)
	$(BIN)/python benchmarks/calibrate_calculus.py $(ARGS)
	$(BIN)/python benchmarks/calibrate_unknowns.py $(ARGS)

interruptions: $(VENV)/has-base
	$(BIN)/python benchmarks/interruptions.py $(ARGS)

mutations: $(VENV)/has-test
	BRANCHSIM_PLANTED=5000 $(TESTING) $(BIN)/pytest $(EVERY_CORE) tests/documents/test_planted.py
	$(BIN)/python benchmarks/mutations.py $(ARGS)
	$(BIN)/python benchmarks/calculus_mutations.py $(ARGS)

bench: $(VENV)/has-bench $(VENV)/has-test
	$(BIN)/python benchmarks/run.py $(ARGS)

clean:
	rm -rf $(VENV) build dist site .hypothesis .*_cache

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later was not found. Try: make PYTHON=/path/to/python"; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

# The oldest releases that pyproject.toml allows. They have wheels for Python 3.11 and 3.12 only.
$(LOWEST)/ready: pyproject.toml | $(VENV)/has-lowest
	$(BIN)/uv venv --quiet --clear --python '>=3.11,<3.13' $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[test]'
	touch $@
