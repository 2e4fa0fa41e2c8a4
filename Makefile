PYTHON ?= python3
BIN := .venv/bin
UV := $(firstword $(shell command -v uv) $(wildcard $(BIN)/uv))
# compat: otherwise a script beside a clone called csemtk would import that folder, and find it empty.
INSTALL := $(if $(UV),"$(UV)" pip install --python $(BIN)/python,$(BIN)/python -m pip install) \
	--quiet --config-settings editable_mode=compat --editable

.PHONY: demo test site

demo: .venv/installed
	$(BIN)/csemtk demo

test: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile $(OPTIONS)

site: .venv/installed-site
	$(BIN)/python -m website $(OPTIONS)

$(BIN)/python:
	$(PYTHON) -c "import sys; sys.exit('csemtk needs Python 3.11 or newer: make PYTHON=python3.12' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@ .venv/installed
