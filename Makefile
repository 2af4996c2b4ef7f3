PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
ESNRUN := $(BIN)/esnrun

.PHONY: run test test-fast lint smoke paper-tables landmarks leaderboard publish-results records bench docs pictures site

run: $(VENV)/.installed
	$(ESNRUN) run configs/mso_psoesn.yaml

# The tests start many processes, and without bytecode each would compile the package.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test: $(VENV)/.installed-test
	$(PYTEST)

test-fast: $(VENV)/.installed-test
	$(PYTEST) -m fast

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

smoke: $(VENV)/.installed
	$(ESNRUN) run --smoke --quiet --out results/smoke $(wildcard configs/*.yaml configs/*/*.yaml examples/*.yaml)

# In the order of the papers' tables. Two configs run separately: traffic, because its data has to be downloaded,
# and basterrech_weights, because a verdict needs more than the paper's one trial.
PAPER_RUNS := mso_psoesn song_feedback laser narma10 narma30 traffic basterrech_weights \
	mackey_glass xue_decay xue_tau xue_noise
OFFLINE_RUNS := $(filter-out traffic,$(PAPER_RUNS))

paper-tables: $(VENV)/.installed
	$(ESNRUN) run $(filter-out basterrech_weights,$(OFFLINE_RUNS))
	$(ESNRUN) run basterrech_weights --trials 6
	@if $(ESNRUN) data get traffic > /dev/null; then \
		$(ESNRUN) run traffic && $(ESNRUN) report $(PAPER_RUNS:%=results/%) --out results/paper; \
	else \
		$(ESNRUN) report $(OFFLINE_RUNS:%=results/%) --out results/paper && \
		echo "basterrech_table3.csv and its rows in comparison.csv are missing: they need the traffic data." \
			"Run '$(ESNRUN) data get traffic', or name a folder that holds A5M.txt in ESNRUN_DATA." \
			"Then repeat 'make paper-tables'." >&2; \
	fi

LANDMARKS := jaeger_haas deep_esn nvar es2n plasticity capacity lorenz_spectrum

landmarks: $(VENV)/.installed
	$(ESNRUN) run $(LANDMARKS)
	$(ESNRUN) report $(LANDMARKS:%=results/%) --out results/landmarks

# Copies the summary files only. results/baselines also holds every prediction and the stored trials.
leaderboard: $(VENV)/.installed
	$(ESNRUN) run baselines
	rm -rf results/leaderboard && mkdir results/leaderboard
	cd results/baselines && cp -R table.* rank* trials.csv summary.csv plots report.html ../leaderboard
	@echo "The tables, the plots and the page are in results/leaderboard."

# The three targets above write to results/, which git ignores. This replaces the committed results in
# docs/results/ with those that exist there. Update the figures in the manual to match.
publish-results:
	@found=; for name in paper landmarks leaderboard; do \
		[ -f results/$$name/report.html ] || continue; \
		found=yes; \
		rm -rf docs/results/$$name && cp -R results/$$name docs/results/$$name || exit 1; \
		rm -rf docs/results/$$name/.esnrun docs/results/$$name/backup; \
		echo "Copied results/$$name to docs/results/$$name."; \
	done; \
	[ -n "$$found" ] || { echo "Nothing to publish. Run 'make paper-tables', 'landmarks' or 'leaderboard' first." >&2; exit 1; }

records: $(VENV)/.installed
	$(ESNRUN) run $(wildcard configs/records/*.yaml)

# The peers get a venv of their own. Pinned OpenBLAS kernels would slow everyone down.
BENCH := env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE .venv-bench/$(notdir $(BIN))/python

bench: .venv-bench/.installed
	$(BENCH) benchmarks/peers.py
	$(BENCH) benchmarks/commands.py
	$(BENCH) benchmarks/savings.py
	$(BENCH) benchmarks/cores.py
	$(BENCH) benchmarks/optimizers.py

.venv-bench/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	$(BENCH) -m pip install --quiet --editable . reservoirpy rclib echoes pyswarms
	touch $@

# The generated pages: the config reference, its JSON schema and the API reference.
docs: $(VENV)/.installed-test
	$(BIN)/python docs/generate.py

# The tutorial's pictures, made by running its commands.
pictures: $(VENV)/.installed
	$(BIN)/python docs/make_pictures.py

# The manual as a website, in site/.
site: $(VENV)/.installed-docs
	$(BIN)/mkdocs build --strict

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-test: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@

$(VENV)/.installed-docs: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@
