PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test lint install benchmark-tools

example: install
	$(BIN)/colorful-dist example example
	$(BIN)/colorful-dist solve example/job.toml --out example/run --gap 0.01 --overwrite
	$(BIN)/colorful-dist verify example/run
	$(BIN)/colorful-dist report example/run

test: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.product

benchmark-tools: .venv/.benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q colorful_dist
	touch $@

.venv/.dev .venv/.benchmarks: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$(subst .venv/.,,$@)]"
	$(BIN)/python -m compileall -q colorful_dist
	touch $@
