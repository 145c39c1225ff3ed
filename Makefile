PYTHON ?= python3
BIN := .venv/bin
AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo)
# Without compiled bytecode, each of Airflow's many processes would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install install-dev install-servers demo demo-events demo-nse demo-member up test test-slow test-long test-pairs mutants simulate \
	test-scheduler test-browser test-interventions test-cluster test-oldest test-newest bench pictures lint lock

# Installing. Each target asks for the extra of pyproject.toml that it needs, at the versions of requirements.txt.

$(BIN)/uv:
	@echo "Creating .venv, and fetching the installer uv into it"
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "exdate needs Python 3.11 to 3.14: name one with PYTHON=")'
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt uv

# uv does not read pip's configuration, so behind a company's mirror it may be only pip that gets through.
install_locked = $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.txt --editable "$(1)" \
	|| { echo "uv could not install, so pip is trying. That takes a few minutes."; \
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable "$(1)"; }

.venv/has-exdate: requirements.txt pyproject.toml | $(BIN)/uv
	@echo "Installing exdate, Airflow and Great Expectations"
	@$(call install_locked,.)
	@touch $@

.venv/has-extra-%: requirements.txt pyproject.toml | $(BIN)/uv
	@echo "Installing exdate with its \"$*\" extra"
	@$(call install_locked,.[$*])
	@touch $@

# For .venv/bin/exdate run by a user who cannot write bytecode there. The other targets compile only what they import.
.venv/has-bytecode: .venv/has-exdate
	@echo "Compiling the libraries"
	@$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint requirements.txt uv
	@$(BIN)/python -m compileall -q -j 0 include
	@touch $@

install: .venv/has-bytecode
	@echo "The command is $(BIN)/exdate"

install-dev: .venv/has-extra-dev .venv/has-extra-test .venv/has-extra-browser

# For `make test-cluster`, on Debian with micromamba and npm.
install-servers:
	$(AS_ROOT) apt-get update -qq
	$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
		postgresql redis-server pgbouncer curl
	micromamba create --yes --quiet --prefix "$(CURDIR)/.venv-programs" --override-channels --channel conda-forge \
		seaweedfs docker-compose
	npm install --silent --no-audit --no-fund --prefix .venv-programs/azurite azurite@3

# Running.

demo: .venv/has-exdate
	$(BIN)/exdate demo

demo-events: .venv/has-exdate
	$(BIN)/exdate demo --made-up

demo-nse: .venv/has-exdate
	$(BIN)/exdate demo --nse

demo-member: .venv/has-exdate
	$(BIN)/exdate demo --member

up: .venv/has-exdate
	[ -n "$$EXDATE_HOME" ] || [ -d exdate-demo ] || $(BIN)/exdate demo
	[ -n "$$EXDATE_HOME" ] || export EXDATE_HOME=exdate-demo EXDATE_DATABASE_URL=; exec $(BIN)/exdate up

# Testing. PYTEST_ADDOPTS=--require-postgresql makes a machine without PostgreSQL a failure.

IN_PARALLEL := --numprocesses auto --maxprocesses 8 --dist worksteal
# Every home syncs its files, which costs nothing on a disk in memory. A container's is often too small.
IN_MEMORY := $(shell [ "$$(df -k --output=avail /dev/shm 2>&1 | tail -1)" -gt 4000000 ] 2>/dev/null && echo TMPDIR=/dev/shm)
TESTS ?= tests/end_to_end tests/integration tests/unit

test: .venv/has-extra-test
	$(IN_MEMORY) $(BIN)/pytest $(IN_PARALLEL) -m "not slow" $(TESTS)

test-slow: .venv/has-extra-test
	$(BIN)/pytest $(IN_PARALLEL) -m "slow and not long and not every_pair" $(TESTS)

test-long: .venv/has-extra-test
	$(IN_MEMORY) $(BIN)/pytest $(IN_PARALLEL) -m long $(TESTS)

test-pairs: .venv/has-extra-test
	$(IN_MEMORY) $(BIN)/pytest $(IN_PARALLEL) tests/integration/test_pairs.py

mutants: .venv/has-extra-test
	$(IN_MEMORY) $(BIN)/python -m tests.mutants $(ONLY)

simulate: .venv/has-extra-test
	$(IN_MEMORY) $(BIN)/python -m tests.simulator $(if $(SEED),--seed $(SEED))

test-scheduler: .venv/has-extra-test
	$(BIN)/pytest tests/scheduler --ignore tests/scheduler/test_interventions.py

test-interventions: .venv/has-extra-test
	$(BIN)/pytest tests/scheduler/test_interventions.py

test-browser: .venv/has-extra-browser
	$(BIN)/pytest tests/browser

# A team's own Airflow, with exdate installed in it as in any other.
.venv-host/has-exdate: pyproject.toml tests/guest/host-requirements.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --no-python-downloads --python $(BIN)/python .venv-host
	$(BIN)/uv pip install --quiet --python .venv-host -r tests/guest/host-requirements.txt --editable ".[test]"
	@touch $@

test-cluster: .venv/has-extra-test .venv/has-extra-cluster .venv-host/has-exdate
	$(BIN)/pytest tests/cluster
	.venv-host/bin/pytest tests/guest

NEWEST := 3.14

# The test tools stay out of the first resolution, so that they cannot raise a lower bound unnoticed.
test-oldest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --no-python-downloads --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip compile --quiet --python .venv-oldest --resolution lowest-direct --extra cluster \
		pyproject.toml > .venv-oldest/pins.txt
	$(BIN)/uv pip install --quiet --python .venv-oldest -r .venv-oldest/pins.txt --editable ".[test]"
	.venv-oldest/bin/pytest $(IN_PARALLEL) -m "not every_pair" $(TESTS)

test-newest: | $(BIN)/uv
	PYENV_VERSION=$(NEWEST) $(BIN)/uv venv --quiet --clear --no-python-downloads \
		--python $(if $(filter file,$(origin PYTHON)),$(NEWEST),$(PYTHON)) .venv-newest
	$(BIN)/uv pip install --quiet --python .venv-newest --editable ".[cluster,test]"
	.venv-newest/bin/pytest $(IN_PARALLEL) -m "not every_pair" $(TESTS)

bench: .venv/has-extra-bench
	$(BIN)/python -m bench $(if $(OUT),--out "$(OUT)") $(ONLY)

pictures: .venv/has-extra-browser
	$(BIN)/python -m tests.browser.pictures

lint: .venv/has-extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-annotate \
		--custom-compile-command "make lock" pyproject.toml --output-file requirements.txt
