PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
KAFKA := $(if $(shell command -v java >/dev/null && command -v mvn),.cache/kafka/.fetched)

.PHONY: demo check test lint bench

demo: .venv/.installed
	$(BIN)/rotorlife demo

check: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile --quiet -m "not (slow or kafka or monitoring or browser)"

test: .venv/.installed-dev $(KAFKA)
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(PYTEST_ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=tests $(BIN)/lint-imports

# ROWS="counter ingest" runs some rows only.
bench: .venv/.installed-bench $(KAFKA)
	$(BIN)/python benchmarks/speed $(ROWS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ .venv/.installed

# The broker for the tests. Without Java and Maven they skip, or fail under CI=true.
.cache/kafka/.fetched: tests/support/kafka-pom.xml
	rm -rf $(@D)
	mvn --batch-mode --quiet --file $< dependency:copy-dependencies -DincludeScope=runtime -DoutputDirectory=$(abspath $(@D))
	touch $@
