PYTHON ?= python3
VENV ?= .venv

.PHONY: demo docs pictures test test-examples test-oldest lint release

demo: $(VENV)/.installed
	$(VENV)/bin/multigibbs demo

# The manual, in build/site. Any warning fails it, and a broken link is one.
docs: $(VENV)/.installed-docs
	$(VENV)/bin/sphinx-build --quiet --fresh-env --fail-on-warning -d build/doctrees docs build/site
	@echo "Open build/site/index.html"

# Draw the manual's pictures again, by running its examples.
pictures: $(VENV)/.installed
	rm -rf build/examples
	$(VENV)/bin/python examples/manual.py build/examples --keep-pictures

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

$(VENV)/.installed-docs: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/pip install --quiet --editable ".[docs]"
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed $(VENV)/.installed-docs
