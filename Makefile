# Every target makes .venv and installs what it needs.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test lab export notebooks pictures docs bench replicate
.PHONY: check-source check-notebooks check-site

run: .venv/run.installed
	$(BIN)/survperm --dataset gastric --seed 1 --html gastric-report.html

# The three checks run side by side. pytest then reads the site that one of them built,
# and finds the kernels that another compiled. NumPy's own threads would only get in
# the way of so many processes.
test: export OPENBLAS_NUM_THREADS = 1
test: .venv/dev.installed
	$(MAKE) --no-print-directory --jobs 2 check-notebooks check-source check-site
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -W error::RuntimeWarning

check-source: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/check_exports.py
	$(BIN)/python tools/write_catalogue.py --check
	$(BIN)/python tools/write_validity.py --check
	$(BIN)/mypy

check-notebooks: .venv/dev.installed
	$(BIN)/python tools/run_notebooks.py $(NOTEBOOKS)

check-site: .venv/dev.installed
	rm -rf build/site
	$(BIN)/python tools/build_site.py build/site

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
