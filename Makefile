PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --editable

.PHONY: setup demo test lint docs

setup: .venv/.dev

# The library alone, which is all that the demo needs.
.venv/.library: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

# The library with one of its extras.
.venv/.%: .venv/.library
	$(INSTALL) ".[$*]"
	touch $@

demo: .venv/.library
	$(BIN)/maxplus bounds examples/assembly.toml --at assemble

test: .venv/.dev
	$(BIN)/python -m pytest -q -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site. It runs the examples, and any warning fails it.
docs: .venv/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees \
		docs build/site
	@echo "Open build/site/index.html"
