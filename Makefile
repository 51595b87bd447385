PYTHON ?= python3
BIN := .venv/bin
# The tools are installed without bytecode, so Python must be free to keep what it compiles. That is a small part.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs benchmark gallery

demo: .venv/.installed
	$(BIN)/persuade solve prosecutor --exact
	$(BIN)/persuade learn subscribers --feedback partial --rounds 2000

test: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# From nothing each time, since Sphinx would not check the links of a page that has not changed.
docs: .venv/.docs
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

benchmark: .venv/.installed
	$(BIN)/python benchmarks/publish.py

gallery: .venv/.installed
	$(BIN)/python scripts/gallery.py
	$(BIN)/python scripts/support_table.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e ".[dev]"
	touch $@ .venv/.installed

.venv/.docs: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e ".[docs]"
	touch $@ .venv/.installed
