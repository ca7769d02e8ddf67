PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
SITE := $(BIN)/mkdocs build --strict
WORLDS := dial-a-ride carsharing shared-charging commuter
RUN := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: install demo test docs speed check-install examples

install: .venv/installed

demo: .venv/installed
	$(BIN)/voltarena train dial-a-ride-paper --set observations=plain --minutes 1 --out $(RUN)/agent
	$(BIN)/voltarena evaluate dial-a-ride-paper --out $(RUN)/scores \
		--policy learned=$(RUN)/agent --policy tuned --policy pretrained --policy two-stage \
		--policy nearest --policy random
	$(BIN)/voltarena report $(RUN)/scores

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(SITE)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder

docs: .venv/installed-dev
	$(BIN)/python -m docs.generate
	$(SITE)

speed: .venv/installed .venv-ev2gym/installed
	$(BIN)/python -m benchmarks.speed --peer .venv-ev2gym/bin/python $(OPTIONS)

check-install:
	PYTHON=$(PYTHON) .ci/check-install

# Each outside learner has an environment of its own, as they pin different versions.
examples: .venv/installed .venv-benchmarl/installed .venv-tianshou/installed .venv-rllib/installed
	for world in $(WORLDS); do \
		$(BIN)/python examples/plain_sb3.py $$world-small && \
		.venv-benchmarl/bin/python examples/benchmarl_marl.py $$world-small mappo && \
		.venv-benchmarl/bin/python examples/benchmarl_marl.py $$world-small qmix && \
		.venv-tianshou/bin/python examples/tianshou_dqn.py $$world-small && \
		.venv-rllib/bin/python examples/rllib_module.py $$world-small || exit; \
	done

.venv-benchmarl/installed: LEARNER := benchmarl==1.5.2
.venv-tianshou/installed: LEARNER := tianshou==2.1.0
.venv-rllib/installed: LEARNER := "ray[rllib]==2.61.0"
.venv-%/installed: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --no-compile --editable . $(LEARNER) \
		$$(grep -E '^(torch|numba)==' constraints.txt)
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Voltarena into .venv; the first time takes a few minutes."
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/installed

# EV2Gym needs the last four packages but does not declare them.
.venv-ev2gym/installed: | $(BIN)/python
	$(BIN)/python -m venv .venv-ev2gym
	.venv-ev2gym/bin/python -m pip install --quiet ev2gym==2.0.0 pandapower numba psutil multicopula
	touch $@
