PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-slow lint reference benchmarks

demo: $(READY)
	$(BIN)/nearline demo -o out/demo
	@echo "To move a route and watch its verdict: $(BIN)/nearline serve sample_data/study.toml"

test: $(READY)
	$(PYTEST) -m "not slow"

test-slow: $(READY)
	$(PYTEST) -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: $(READY)
	$(BIN)/python docs/make_reference.py

benchmarks: $(READY)
	$(BIN)/pip install --quiet --editable ".[bench]"
	for file in $(filter-out benchmarks/cables.py benchmarks/processes.py,$(wildcard benchmarks/*.py)); do PYTHONPATH=. $(BIN)/python $$file || exit 1; done
	# cable-thermal-model pins an older pandas, so it gets an environment of its own.
	$(PYTHON) -m venv .venv/cables
	.venv/cables/bin/pip install --quiet --editable . cable-thermal-model
	.venv/cables/bin/python benchmarks/cables.py

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
