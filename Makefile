PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
RUN := PATH="$(BIN):$$PATH"

.PHONY: setup book test lab lint bench data simulations clean

setup: .venv/.installed

.venv/.installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet -r requirements.txt
	touch $@

book: setup
	$(RUN) jupyter-book build book --warningiserror --keep-going

test: setup
	$(RUN) pytest

lab: setup
	$(RUN) jupyter lab notebooks

lint: setup
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

bench: setup
	for script in benchmarks/[a-z]*.py; do $(RUN) python $$script || exit 1; done

data: setup
	for name in annealer passing qaoa qaoa_shots control cover; do $(RUN) python recipes/$$name.py || exit 1; done

simulations: setup
	for script in recipes/simulations/*.py; do $(RUN) python $$script || exit 1; done

clean:
	rm -rf _build book/notebooks dist
