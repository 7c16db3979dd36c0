PYTHON ?= python3
RANKS ?= 2
BIN := .venv/bin

.PHONY: paper test test-full bench

paper: .venv/.mpich
	$(BIN)/mpirun -n $(RANKS) $(BIN)/largen run configs/paper.yaml
	$(BIN)/largen figures results/paper.h5

test: .venv/.mpich .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2 --dist loadfile

test-full: .venv/.mpich .venv/.test .venv/.bench
	$(BIN)/pytest -m full -rP

bench: .venv/.mpich .venv/.bench
	for script in jobs/bench_*.py; do $(BIN)/python $$script || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each extra of setup.cfg.
.venv/.%: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --only-binary heyoka --editable '.[$*]'
	touch $@
