# Each target makes or updates the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
OUT ?= runs/sample-$(shell date +%Y%m%d-%H%M%S)
NB ?= * */*
BIN := $(abspath $(VENV))/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check -c constraints.txt -e
PYTEST := OMP_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1 "$(BIN)/pytest" -q -n 2 --dist loadfile --no-loadscope-reorder
LOWEST_TESTS := awkward_files layouts payments commands promised_events
export PATH := $(BIN):$(PATH)

.PHONY: run test pytest lowest lint lab export notebooks results baselines docs bench

run: $(VENV)/.package
	"$(BIN)/ccrl-dr" run --out $(OUT) $(ARGS)

test: $(VENV)/.dev
	$(MAKE) -j 3 lint docs pytest SITE=--if-possible

pytest: $(VENV)/.dev
	$(PYTEST) $(ARGS)

# The lowest versions lie in a folder of their own, ahead of the others. torch stays as it is: old ones come only with CUDA.
# The studies here are so short that compiling is most of their time, so it is done once, and without optimising.
lowest: $(VENV)/.dev $(VENV)/lowest
	export PYTHONPATH="$(abspath $(VENV))/lowest" NUMBA_CACHE_DIR="$(abspath $(VENV))/lowest/compiled"; \
	NUMBA_OPT=0 $(PYTEST) -n 0 -p no:platformdirs nbs/readers $(LOWEST_TESTS:%=tests/test_%.py)

lint: $(VENV)/.dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"

lab: $(VENV)/.lab
	"$(BIN)/jupyter" lab nbs $(ARGS)

export: $(VENV)/.dev
	"$(BIN)/ruff" format --quiet
	"$(BIN)/nbdev-clean"
	"$(BIN)/nbdev-export"
	"$(BIN)/python" tools/readme.py

# Run the notebooks, each from a clean state, and store their outputs. NB narrows them: NB='04* findings/houses'.
notebooks: export
	for notebook in $(NB:%=nbs/%.ipynb); do echo "$$notebook"; "$(BIN)/nbdev-test" --save $(FLAGS) "$$notebook" || exit 1; done
	$(MAKE) export

# The same with the slow cells, and with no study reused.
results:
	rm -rf runs/results
	$(MAKE) notebooks FLAGS="--flags slow --cell-timeout 0"

baselines: $(VENV)/.dev
	"$(BIN)/ccrl-dr" benchmark --remake --out runs/baselines $(ARGS)
	cp runs/baselines/daily.csv ccrl_dr/tasks/daily.csv

docs: $(VENV)/.dev
	"$(BIN)/python" tools/build_site.py $(SITE)

bench: $(VENV)/.dev
	"$(BIN)/python" nbs/findings/_bench.py

$(VENV)/.package: settings.ini constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/.dev: $(VENV)/.package
	$(INSTALL) ".[dev]"
	touch $@

$(VENV)/.lab: $(VENV)/.dev
	$(INSTALL) ".[lab]"
	touch $@

$(VENV)/lowest: settings.ini | $(VENV)/.dev
	rm -rf $@
	"$(BIN)/python" -m pip install --quiet --no-compile --no-warn-conflicts --target $@ $$("$(BIN)/python" tools/lowest.py | grep -v ^torch)
