# Every target creates the virtual environment and installs what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint

demo: $(VENV)/.installed-demo $(VENV)/.numba-cache
	$(BIN)/drcore demo

test: $(VENV)/.installed-dev $(VENV)/.numba-cache
	$(BIN)/pytest

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing drcore[$*] into $(VENV). The first time takes a few minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

# numba's cache notices a change to an entry point's own file, but not to the kernels that it calls.
$(VENV)/.numba-cache: $(shell find drcore -name '*.py') | $(BIN)/pip
	@find drcore -type f \( -name '*.nbi' -o -name '*.nbc' \) -delete
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "drcore needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
