PYTHON ?= python3
CONFIG ?= config/config.yaml
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check
# Some containers set this, and each of the tests' many processes would then parse all its source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run paper docs install install-cluster test test-types test-quick test-slow test-browser \
	test-package test-peers test-slurm test-lowest calibrate mutants bench bench-scale pins schema

run: install
	@$(BIN)/wfrecomb run "$(CONFIG)" $(if $(CORES),--cores $(CORES))

paper: install
	@$(BIN)/wfrecomb run config/paper.yaml $(if $(CORES),--cores $(CORES))

docs: install .venv-docs/installed
	PYTHONPATH="$(CURDIR)/.venv-docs" $(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env \
		--conf-dir docs/_site docs site
	@echo "Open $(CURDIR)/site/index.html"

install: .venv/installed

.venv/installed: requirements/base.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wfrecomb needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP) --require-hashes -r requirements/base.txt
	$(BIN)/python $(PIP) --no-deps --editable .
	-$(BIN)/python -m wfrecomb.pipeline.warming config/config.yaml
	@touch $@

install-cluster: install
	$(BIN)/python $(PIP) --require-hashes --no-deps -r requirements/cluster.txt

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	@$(MAKE) --no-print-directory -j 2 test-types test-quick

# mypy uses one core, so it runs beside the tests.
test-types: install
	$(BIN)/mypy

test-quick: install
	$(BIN)/pytest -q -n 2 --dist loadfile

# A file's tests stay in one process, and so share their fixtures.
test-slow: install
	$(BIN)/pytest -q -n 2 --dist loadfile -m slow

test-browser test-package: test-%: install
	$(BIN)/pytest -q -n 2 -m $*

test-lowest: install
	$(BIN)/pytest -q -m lowest

# R/qtl and bcftools are needed too: Debian's r-cran-qtl and bcftools.
test-peers: install $(foreach peer,msprime fwdpy11 fwdpy11-shifted chromax haptools slim,.venv-$(peer)/installed)
	$(BIN)/pytest -q -n 2 -m peers

# The Slurm plugin slows every start of Snakemake where no controller answers, so the tests keep it
# out of .venv.
test-slurm: install .venv-cluster/installed
	PYTHONPATH="$(CURDIR)/.venv-cluster" tests/slurm/with-slurm $(BIN)/pytest -q -m slurm

.venv-cluster/installed .venv-docs/installed: .venv-%/installed: requirements/%.txt | install
	$(BIN)/python $(PIP) --require-hashes --no-deps --upgrade --target $(@D) -r $<
	@touch $@

# SLiM and simuPOP come from conda-forge, so this needs micromamba.
.venv-slim/installed: requirements/slim.txt
	micromamba create --quiet --yes --prefix "$(CURDIR)/$(@D)" --override-channels \
		--channel conda-forge --file $<
	@touch $@

# Each peer has an environment of its own, since they disagree about NumPy's version.
.venv-%/installed: requirements/%.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python $(PIP) -r $<
	@touch $@

calibrate: install .venv-slim/installed
	$(BIN)/python -m benchmarks.calibrate
	$(BIN)/python -m benchmarks.calibrate_audit
	$(BIN)/python -m benchmarks.calibrate_horizon
	$(BIN)/python -m benchmarks.calibrate_observed

mutants: install
	$(BIN)/python -m benchmarks.mutants

bench: install $(foreach peer,ffpopsim msprime fwdpy11 slim,.venv-$(peer)/installed)
	$(BIN)/python -m benchmarks.speed

bench-scale: install
	$(BIN)/python -m benchmarks.scale

schema: install
	$(BIN)/python -c 'from wfrecomb.config.schema import schema; print(schema(), end="")' \
		> workflow/schemas/config.schema.json

# Needs uv. The files of the extras hold only what the base file lacks.
COMPILE := uv pip compile --quiet --universal --generate-hashes --python-version 3.11 --no-header \
	--no-annotate pyproject.toml
pins:
	$(COMPILE) --extra dev -o requirements/base.txt
	for extra in cluster docs; do \
		$(COMPILE) --extra $$extra -c requirements/base.txt -o requirements/$$extra.txt \
			$$(sed -n 's/^\([a-z0-9-]*\)==.*/--no-emit-package \1/p' requirements/base.txt) || exit; \
	done
