PYTHON ?= python3
BIN := .venv/bin
# Otherwise a script beside a clone called csemtk would import that folder, and find it empty.
EDITABLE := --config-settings editable_mode=compat --editable

.PHONY: demo test

demo: .venv/installed
	$(BIN)/csemtk demo

test: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile

$(BIN)/python:
	$(PYTHON) -c "import sys; sys.exit('csemtk needs Python 3.11 or newer: make PYTHON=python3.12' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(EDITABLE) .
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(EDITABLE) ".[test]"
	touch $@ .venv/installed
