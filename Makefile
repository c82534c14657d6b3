PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
# uv leaves libraries to be compiled on first use, when some warn of their own docstrings.
RUN := PATH="$(BIN):$$PATH" PYTHONWARNINGS=ignore::SyntaxWarning
UV := "$(BIN)/uv" --quiet --system-certs

.PHONY: setup book test lab lint bench data simulations pins clean

setup: .venv/.book

# uv installs several times faster than pip.
.venv/bin/uv:
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet -c pins.txt uv

# Each target installs the extra of pyproject.toml that it needs, and no more.
.venv/.%: pins.txt pyproject.toml | .venv/bin/uv
	$(UV) pip install --python .venv -c pins.txt -e ".[$*]"
	touch $@

book: .venv/.book
	$(RUN) jupyter-book build book --warningiserror --keep-going

test: .venv/.test
	$(RUN) pytest

lab: .venv/.book
	$(RUN) jupyter lab --config .jupyter/jupyter_lab_config.py

lint: .venv/.lint
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

bench: .venv/.bench
	for script in benchmarks/[a-z]*.py; do $(RUN) python $$script || exit 1; done

data: .venv/.book
	for name in annealer repair passing qaoa qaoa_shots control cover; do $(RUN) python recipes/$$name.py || exit 1; done

simulations: .venv/.bench
	for script in recipes/simulations/*.py; do $(RUN) python $$script || exit 1; done

# Pins that still fit are kept. Add UPGRADE=--upgrade to take the newest of everything.
pins: | .venv/bin/uv
	$(UV) pip compile pyproject.toml --all-extras --universal --python-version 3.11.2 $(UPGRADE) \
		--no-annotate --custom-compile-command "make pins" --output-file pins.txt

clean:
	rm -rf _build book/notebooks dist
