# Needs only python3 (3.11 or later) and make. See docs/reproducing.md.

PYTHON ?= python3
BIN := .venv/bin

# Python compiles the few modules that are used as it meets them, far sooner than pip compiles all.
PIP_OPTIONS := --disable-pip-version-check --no-compile --constraint requirements.lock
INSTALL := $(BIN)/python -m pip install $(PIP_OPTIONS)
unexport PYTHONDONTWRITEBYTECODE

# Set on the command line only (make reports NAME=lisbon): some systems export a NAME of their own.
NAME :=

.PHONY: reports test lint wheel-check env lab student bench reference lock

reports: .venv/.run
	$(BIN)/isoseismal reproduce $(NAME)

test: export ISOSEISMAL_OFFLINE := 1
test: lint
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2
	ISOSEISMAL_CACHE=.venv/empty-cache $(BIN)/isoseismal reproduce --strict $(NAME)

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

wheel-check:
	.ci/check-wheel $(PYTHON) $(PIP_OPTIONS)

env: .venv/.dev

lab: .venv/.run
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks

student: .venv/.run
	$(BIN)/isoseismal notebooks student --student

bench: .venv/.dev
	@status=0; for script in $(sort $(wildcard benchmarks/bench_*$(NAME)*.py)); do \
		echo "== $$script"; $(BIN)/python $$script || status=1; \
	done; exit $$status

reference: .venv/.run
	$(BIN)/isoseismal reference $(NAME)

# Resolves pyproject.toml afresh, to the newest releases that it allows.
lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/python -m pip install --disable-pip-version-check --quiet '.[dev]'
	build/lock/bin/python -m pip list --disable-pip-version-check --format=freeze \
		--exclude isoseismal --exclude pip --exclude setuptools > build/requirements.lock
	mv build/requirements.lock requirements.lock
	rm -r build/lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "Isoseismal needs Python 3.11 or later, and $(PYTHON) is older or missing."; \
		echo "Name another interpreter, as in: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/.dev: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch .venv/.run $@
