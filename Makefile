# `make demo`, `make test` and `make lint` each set up .venv first, if need be.

VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
PYTHON_IS_NEW := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python3.14 python; do \
	$$name -c '$(PYTHON_IS_NEW)' 2>/dev/null && echo $$name && break; done)

.PHONY: help demo test lint install tools

help:
	@echo "make demo     measure ASF through the simulated gateware (ARGS='--seconds 30')"
	@echo "make test     run the tests on two cores (ARGS='-k channel')"
	@echo "make lint     check style, types and the import rules"
	@echo "make install  only set up $(VENV), with the rmode command in $(BIN)"

demo: tools install
	$(BIN)/rmode demo $(ARGS)

# The tests start Python many times, so bytecode is kept even where a container says not to.
test: tools install
	@$(BIN)/python -m find_libpython >/dev/null || { \
		echo "Python's shared library is missing, and cocotb needs it." \
		"On Debian or Ubuntu: apt install libpython3-dev" >&2; exit 1; }
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(INSTALLED)

tools:
	@command -v g++ >/dev/null || { \
		echo "g++ is missing, and the simulator needs it. On Debian or Ubuntu: apt install g++" \
		>&2; exit 1; }

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt \
		--editable '.[dev]'
	@touch $@

$(BIN)/pip:
	@'$(PYTHON)' -c '$(PYTHON_IS_NEW)' 2>/dev/null || { \
		echo "Python 3.11 or newer is missing. Install it, or name it: make PYTHON=/path/to/python" \
		>&2; exit 1; }
	@'$(PYTHON)' -c 'import ensurepip, venv' 2>/dev/null || { \
		echo "Python's venv module is missing. On Debian or Ubuntu: apt install python3-venv" \
		>&2; exit 1; }
	@echo "Setting up $(VENV), which takes a few minutes the first time" >&2
	'$(PYTHON)' -m venv $(VENV)
