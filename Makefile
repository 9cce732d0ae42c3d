PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
DATA_OPTION := $(if $(DATA),--data "$(DATA)")

# Modules are compiled when first imported rather than all at install, so their bytecode must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo serve kernels test lint format bench studies clean

demo: .venv/installed
	@exec $(BIN)/tailwatch demo --port $(PORT)

serve: .venv/installed
	@exec $(BIN)/tailwatch serve --port $(PORT)

# Compiled once here, rather than by every test process at the same time.
kernels: .venv/installed-dev
	$(BIN)/python -c "from app.risk.warm_up import warm_up; warm_up()"

test: kernels
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 3 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks.refits $(DATA_OPTION)
	$(BIN)/python -m benchmarks.mcrr
	$(BIN)/python -m benchmarks.instruments
	$(BIN)/python -m benchmarks.service
	$(BIN)/python -m benchmarks.bank

studies: .venv/installed
	$(if $(DATA),,$(error Name the folder with the market data: make studies DATA=FOLDER))
	$(BIN)/python -m studies $(DATA_OPTION)

clean:
	rm -rf .venv dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tailwatch needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Tailwatch into .venv; this takes about a minute."
	$(INSTALL) --editable .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable ".[$*]"
	@touch .venv/installed $@
