PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Nothing started here may be heard by a real robot.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
export ROS_DOMAIN_ID := 29
# pip compiles no bytecode here. Unless Python may keep its own, every process starts seconds later.
unexport PYTHONDONTWRITEBYTECODE

# A sourced ROS is used as it is, with its own NumPy. Otherwise ROS 2 comes from PyPI.
ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
KEEP := $(shell $(PYTHON) -c "import numpy; print('numpy==' + numpy.__version__)")
KEEP += $(if $(filter numpy==1.21.%,$(KEEP)),"numba<0.58")
else
ROS := ,ros
DEV_ROS := ,dev-ros
endif

EXTRAS_demo := tools$(ROS)
EXTRAS_test := $(EXTRAS_demo),mpi,dev$(DEV_ROS)
EXTRAS_bench := $(EXTRAS_demo),mpi,bench

# Every script but the converters of data sets. `make bench-speed` runs one.
SCRIPTS := $(filter-out %datasets.py,$(shell grep -l __main__ benchmarks/*.py))
BENCHMARKS := $(SCRIPTS:benchmarks/%.py=bench-%)

.PHONY: demo setup test lint bench $(BENCHMARKS) clean
.NOTPARALLEL:

demo: $(VENV)/.demo
	$(BIN)/mhe-ros demo

setup: $(VENV)/.test

test: lint
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup

lint: setup
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench: $(BENCHMARKS)

$(BENCHMARKS): bench-%: $(VENV)/.bench
	$(BIN)/python benchmarks/$*.py

clean:
	rm -rf $(VENV) build dist out *.egg-info

$(VENV)/.demo $(VENV)/.test $(VENV)/.bench: $(VENV)/.%: setup.py | $(BIN)/pip
	@echo "Installing mhe_ros[$(EXTRAS_$*)] into $(VENV); the first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check -e ".[$(EXTRAS_$*)]" $(KEEP)
	@touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
