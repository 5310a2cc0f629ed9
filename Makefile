# On Windows, use the pip lines in the README instead.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary

.PHONY: run test test-slow check bench

run: $(VENV)/.installed
	$(BIN)/offtake run sooty-shearwater
	$(BIN)/offtake run whales-two-stocks

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m slow

check: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
ifneq ($(wildcard mkdocs.yml),)
	$(BIN)/mkdocs build --strict --site-dir build/site
endif

bench: $(VENV)/.installed
	$(BIN)/python benchmarks/speed.py $(OPTIONS)

$(BIN)/python:
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing Offtake into $(VENV)..."
	@$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing Offtake and its test tools into $(VENV)..."
	@$(INSTALL) --editable ".[dev]"
	@touch $@ $(VENV)/.installed
