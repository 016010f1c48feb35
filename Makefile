# Every target makes .venv and installs what it needs.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test lab export notebooks pictures docs bench replicate

run: .venv/run.installed
	$(BIN)/survperm --dataset gastric --seed 1 --html gastric-report.html

test: .venv/dev.installed
	$(BIN)/python tools/check_exports.py
	$(BIN)/python tools/write_catalogue.py --check
	$(BIN)/python tools/write_validity.py --check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/nbdev-test --n-workers 2
	rm -rf build/site
	$(BIN)/python tools/build_site.py build/site
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -W error::RuntimeWarning

lab: .venv/lab.installed
	$(BIN)/jupyter lab nbs/index.ipynb --notebook-dir . $(if $(filter 0,$(shell id -u)),--allow-root)

export: .venv/dev.installed
	$(BIN)/ruff format --quiet nbs
	$(BIN)/nbdev-export
	$(BIN)/python tools/write_catalogue.py

notebooks: export
	$(BIN)/python tools/save_outputs.py
	$(BIN)/python tools/take_pictures.py
	$(BIN)/python tools/draw_readme_figure.py

pictures: .venv/dev.installed
	$(BIN)/python tools/take_pictures.py $(NOTEBOOKS)

docs: .venv/dev.installed
	$(BIN)/python tools/build_site.py

bench: .venv/run.installed
	$(BIN)/python tests/bench/run.py

replicate: .venv/run.installed
	$(BIN)/python -c "from survperm.replication.replicate import replicate; replicate()"
	$(BIN)/python -c "from survperm.teaching.ip import store_false_alarms; store_false_alarms()"
	$(BIN)/python tools/write_validity.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/%.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@ .venv/run.installed
