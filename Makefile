# `make demo` and `make test` need only Python 3.11 or later; they set up .venv themselves.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n auto --dist worksteal

.PHONY: demo test test-slow test-all lint test-floors windows test-windows test-rp2040 bench bench-host bench-board soak screens hardware hardware-sim

demo: .venv/.product
	$(BIN)/gravibox demo

test: .venv/.dev
	$(PYTEST) -m "not slow"

test-slow: .venv/.dev
	$(PYTEST) -m slow

test-all: .venv/.dev
	$(PYTEST)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

test-floors: .venv/.dev
	$(BIN)/python -m tests.floors

windows: .venv/.dev
	$(BIN)/python deploy/windows/build.py

test-windows: windows
	GRAVIBOX_WINE=1 $(BIN)/python -m pytest tests/windows

test-rp2040: .venv/.dev
	$(BIN)/python -m tests.rp2040.accelerate "$(UF2)"
	GRAVIBOX_UF2="$(UF2)" $(BIN)/python -m pytest -n auto tests/rp2040

bench: bench-host $(if $(UF2),bench-board)
	@$(if $(UF2),,echo "The board's figures were not measured: make bench UF2=path does that.")

# A benchmark that misses its target does not stop the others.
bench-host: .venv/.dev
	@missed=0; for each in intervals risks strokes store page tables certificates startup; do \
	$(BIN)/python -m tests.benchmarks.$$each || missed=1; done; exit $$missed

bench-board: .venv/.dev
	$(BIN)/python -m tests.rp2040.accelerate "$(UF2)"
	$(BIN)/python -m tests.benchmarks.board "$(UF2)" $(PARTS)

soak: .venv/.dev
	$(BIN)/python -m tests.soak.power
	$(BIN)/python -m tests.soak.fleet
	$(BIN)/python -m tests.soak.fleet --postgresql
	GRAVIBOX_SOAK=1 $(BIN)/python -m pytest tests/store

screens: .venv/.dev
	$(BIN)/python -m tests.e2e.screens
	$(BIN)/python -m tests.host.web.pictures

hardware:
	$(MAKE) -C hardware

hardware-sim:
	$(PYTHON) -m hardware.tools.simulate

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"Gravibox needs Python 3.11 or later: make PYTHON=path/to/python")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/.product
