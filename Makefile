# `make help` lists the targets. Each installs what it needs into .venv.
.DEFAULT_GOAL := help
PYTHON ?= $(or $(wildcard .venv/bin/python),python3)
MOTION ?= twist
BIN := .venv/bin
CAPRIOLE := $(BIN)/capriole
# What the commands need, and that with the contributors' tools.
READY := .venv/.ready
TOOLS := .venv/.tools

define install
@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' || { printf '%s\n' \
  'Capriole needs Python 3.11 to 3.13. Name one (make PYTHON=python3.13), or fetch one for this folder alone, then run make again:' \
  '  python3 -m pip install --user uv && python3 -m uv venv --seed --python 3.13' >&2; false; }
@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
@$(BIN)/python -m capriole.install $(1)
endef

# Users' text reaches the shell as one quoted word, whatever it holds.
quoted = '$(subst ','\'',$(value $(1)))'
option = $(if $(value $(2)),$(1) $(call quoted,$(2)))
required = $(if $(value $(1)),$(call quoted,$(1)),$(error $(1) is not set; write `make $@ $(1)=$(2)`))
# FILE if it is given, or else MOTION's trajectory, which is planned first if it is missing or out of date.
trajectory = $(if $(value FILE),file=$(call quoted,FILE),file=$$($(CAPRIOLE) plan $(call quoted,MOTION) $(call option,--robot,ROBOT) --if-stale)) &&
# Some shells and toolchains set HOST for themselves. A robot is only ever named on the command line.
ifneq ($(origin HOST),command line)
HOST :=
endif
unexport MOTION ROBOT FILE HOST LOG OUT ARGS
# Packages are installed uncompiled, so Python must be free to keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE
# Two installs into one .venv must not overlap.
.NOTPARALLEL:

.PHONY: help setup run drive plan audit codegen sim sweep report bundle deploy replay calibrate learn test lint bench reference-logs lock

help: ## List the targets
	@awk -F ':.*## ' '/^##@/ {print "\n" substr($$0, 5)} /^[a-z-]+:.*## / {printf "  %-16s %s\n", $$1, $$2}' $(MAKEFILE_LIST)
	@printf '\nMOTION is a built-in name or a .toml (default: twist), ROBOT a name or a .toml, FILE a trajectory\n'
	@printf 'to use in place of the plan of MOTION, and ARGS further flags for the command.\n'

setup: $(TOOLS) ## Create .venv with everything, the tools for testing and linting included
	@echo "ready: source .venv/bin/activate"

$(READY): requirements-run.lock pyproject.toml
	$(call install,$<)
	@touch $@

$(TOOLS): requirements.lock requirements-run.lock pyproject.toml
	$(call install,$< --compile)
	@touch $(READY) $@

##@ On the workstation, in simulation
run: $(READY) ## Plan MOTION, generate its controller, fly it and write the report
	@$(CAPRIOLE) run $(call quoted,MOTION) $(call option,--robot,ROBOT) $(ARGS)

drive: $(READY) ## Steer the simulated robot in a window, with a key for each motion, or for MOTION if it is set
	@$(CAPRIOLE) drive $(if $(filter file,$(origin MOTION)),,$(call quoted,MOTION)) $(if $(value FILE),$(call quoted,FILE)) $(call option,--robot,ROBOT) $(call option,--log,LOG) $(ARGS)

plan: $(READY) ## Plan MOTION into trajectories/
	@$(CAPRIOLE) plan $(call quoted,MOTION) $(call option,--robot,ROBOT) $(call option,--out,OUT) $(ARGS)

audit: $(READY) ## Check the plan's physics
	@$(trajectory) $(CAPRIOLE) audit "$$file" $(ARGS)

codegen: $(READY) ## Generate and build the C controller
	@$(trajectory) $(CAPRIOLE) codegen "$$file" $(ARGS)

sim: $(READY) ## Fly the plan on the simulated robot
	@$(trajectory) $(CAPRIOLE) sim "$$file" $(call option,--log,LOG) $(call option,--out,OUT) $(ARGS)

sweep: $(READY) ## Fly it in many random scenarios; OUT names a page
	@$(trajectory) $(CAPRIOLE) sweep "$$file" $(call option,--report,OUT) $(ARGS)

report: $(READY) ## Write the plan's HTML report
	@$(trajectory) $(CAPRIOLE) report "$$file" $(call option,--out,OUT) $(ARGS)

replay: $(READY) ## Replay LOG through the runtime and compare the commands
	@$(CAPRIOLE) replay $(call required,LOG,runs/twist.lcmlog) $(call option,--host,HOST) $(ARGS)

##@ For the robot (read docs/deploy.md first)
bundle: $(READY) ## Build the folder that goes to the robot, in OUT (default: build/bundle)
	@$(trajectory) $(CAPRIOLE) bundle "$$file" $(or $(call option,--out,OUT),--out build/bundle) $(ARGS)

deploy: $(READY) ## Ship to HOST, self-test there and switch; never starts the motors
	@$(trajectory) $(CAPRIOLE) deploy "$$file" --host $(call required,HOST,user@robot) $(ARGS)

calibrate: $(READY) ## Fit the robot to LOG, and write its file to OUT (default: my_robot.toml)
	@$(CAPRIOLE) calibrate $(call required,LOG,runs/calibration.lcmlog) $(or $(call option,--out,OUT),--out my_robot.toml) $(ARGS)

learn: $(READY) ## Correct the plan that flew in LOG, and write it to OUT (default: trajectories/learned.npz)
	@$(CAPRIOLE) learn $(call required,LOG,runs/twist.lcmlog) $(ARGS) $(or $(call option,--out,OUT),--out trajectories/learned.npz)

##@ For contributors
# One more worker than cores, since many tests wait for a robot that runs in real time.
test: $(TOOLS) ## Run the tests
	$(BIN)/pytest -n $$(($$(nproc) + 1)) --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(TOOLS) ## Run ruff, mypy and the import contracts
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(TOOLS) ## Measure the figures in docs/ (long); ARGS names the benchmarks to run
	$(BIN)/pip install --quiet --no-deps -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks $(ARGS)

reference-logs: $(TOOLS) ## Renew the logs that the replay tests compare with
	$(BIN)/python -m tests.reference_logs

lock: $(READY) ## Renew the locks from pyproject.toml
	$(BIN)/uv pip compile --system-certs pyproject.toml --extra dev --extra editable --python-version 3.11 --no-header --no-annotate --no-strip-markers -o requirements.lock
	$(BIN)/uv pip compile --system-certs pyproject.toml --extra editable -c requirements.lock --python-version 3.11 --no-header --no-annotate --no-strip-markers -o requirements-run.lock
