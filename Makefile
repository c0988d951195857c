# `make example` and `make test` set up all that they need in .venv.
PYTHON ?= python3
BIN := .venv/bin
# A strict editable install links each file, so it is renewed when one is added or removed.
MODULES := $(shell find core backends plugins -type f ! -name '*.pyc' | sort | cksum | cut -d' ' -f1)
EDITABLE := --config-settings editable_mode=strict

.PHONY: example board compile test test-slow test-long guard-release lint lint-scripts docs clean

example: .venv/base-$(MODULES)
	mkdir -p out
	$(BIN)/quayplan solve examples/calls.csv --config examples/terminal.toml --out out/plan.json --out out/report.html
	@echo "Open out/report.html for the berth chart."

board: .venv/base-$(MODULES)
	@echo "To try the next morning, press Update and choose examples/board/north-quay-2027-03-16T0600.csv." >&2
	$(BIN)/quayplan serve examples/board/north-quay.csv --config examples/board/terminal.toml --folder out/example-board $(ARGS)

# Once here, rather than in each test process.
compile: .venv/dev-$(MODULES)
	$(BIN)/python -m compileall -q build/__editable__*
	$(BIN)/quayplan solve examples/instances/tiny-3x1-open.json >/dev/null

test: compile
	$(BIN)/pytest -n auto --dist worksteal -m "not slow" $(ARGS)

test-slow: compile
	$(BIN)/pytest -n auto --dist worksteal -m slow $(ARGS)

# Each run has a report of its own. With -v it names a failed test at once, even if it is cut off.
test-long: SHELL := bash
# The kernels check every index here, so they have a cache of their own.
test-long: export NUMBA_BOUNDSCHECK := 1
test-long: export QUAYPLAN_CACHE := $(CURDIR)/out/bounds-checked
test-long: compile
	mkdir -p out
	set -o pipefail; HYPOTHESIS_PROFILE=long $(BIN)/pytest -v -n auto -m hypothesis $(ARGS) 2>&1 \
		| tee -i out/test-long-$$(date +%Y%m%d-%H%M%S).log

# Holds every later commit to this one: see tests/released.
guard-release: compile
	$(BIN)/python -m tests.released.record

lint: .venv/dev-$(MODULES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	for platform in linux win32 darwin; do \
		$(BIN)/mypy -p quayplan --platform $$platform --cache-dir .mypy_cache/$$platform || exit; done
	$(BIN)/lint-imports

# The scripts of the report and the board, the latter against the types of its API.
# Only this needs Node.
lint-scripts: .venv/dev-$(MODULES)
	mkdir -p out/board
	$(BIN)/python -c "import json; from quayplan.plugins.board.routes import application; \
		print(json.dumps(application().openapi()))" >out/board/openapi.json
	npm install --silent --no-package-lock --ignore-scripts --no-audit --no-fund
	npm run --silent lint

docs: .venv/dev-$(MODULES)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open out/site/index.html for the manual."

clean:
	rm -rf .venv node_modules build out *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base-$(MODULES): pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet $(EDITABLE) -e .
	rm -f .venv/base-* && touch $@

.venv/dev-$(MODULES): pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet $(EDITABLE) -e '.[dev]'
	rm -f .venv/dev-* .venv/base-* && touch $@ .venv/base-$(MODULES)
