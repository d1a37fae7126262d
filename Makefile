PYTHON ?= python3
BIN := .venv/bin

# The tools' modules are compiled when they are first imported, and only then.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: example test lint install test-tools benchmark-tools

example: install
	$(BIN)/colorful-dist example example
	$(BIN)/colorful-dist solve example/job.toml --out example/run --gap 0.01 --overwrite
	$(BIN)/colorful-dist verify example/run
	$(BIN)/colorful-dist report example/run

# The kernels come first, or every process would compile them. Three processes keep two cores
# busy, since tests often wait for a cluster.
test: export OPENBLAS_NUM_THREADS = 1
test: .venv/.dev
	$(BIN)/python -c 'from colorful_dist.runs.warm_up import warm_up; warm_up("seven")'
	$(BIN)/pytest -q -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.product

test-tools: .venv/.dev

benchmark-tools: .venv/.benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q colorful_dist
	touch $@

.venv/.benchmarks: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[benchmarks]"
	$(BIN)/python -m compileall -q colorful_dist
	touch $@

# uv takes a fraction of pip's time, but reads none of its settings, such as another index.
.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet uv && $(BIN)/uv pip install --quiet --python $(BIN)/python \
		--editable ".[dev]" || $(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
