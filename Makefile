PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test test-examples test-oldest lint release

demo: $(VENV)/.installed
	$(VENV)/bin/multigibbs demo

test: $(VENV)/.installed-dev
	$(VENV)/bin/pytest -n 2 --dist loadfile -m "not example"

# The manual's examples, the paper's scripts and the notebooks.
test-examples: $(VENV)/.installed-dev
	$(VENV)/bin/pytest -n 2 --dist loadfile -m example

# Every direct dependency at its lower bound in pyproject.toml. Use Python 3.11, which has wheels.
test-oldest: $(VENV)/.installed-dev
	$(VENV)/bin/uv venv --clear --python $(VENV)/bin/python $(VENV)/oldest
	$(VENV)/bin/uv pip install --python $(VENV)/oldest --resolution lowest-direct --editable ".[test]"
	NUMBA_CACHE_DIR=$(abspath $(VENV))/oldest/kernels \
		$(VENV)/oldest/bin/pytest -n 2 --dist loadfile --ignore tests/project

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy src
	$(VENV)/bin/lint-imports

# Record COMMIT's names, answers and stores for tests/released, and raise main's version.
release: $(VENV)/.installed-dev
	$(VENV)/bin/python tests/released/record.py $(COMMIT)

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/pip install --quiet --editable ".[dev]"
	touch $@
