# The recipes keep to what both sh and Windows's cmd understand.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
RUN := ".venv/$(SCRIPTS)/python"
READY := .venv/.installed
LOWEST := .venv-lowest
# Hydra's parser is pure Python, and has no wheel.
WHEELS_ONLY := --only-binary :all: --no-binary antlr4-python3-runtime
PLATFORMS := aarch64-apple-darwin x86_64-pc-windows-msvc aarch64-manylinux_2_28 x86_64-manylinux_2_28
# Whether a Python is within pyproject.toml's requires-python: "yes", or nothing.
supported = $(shell $(1) -c "import sys; print('yes' * ((3, 11) <= sys.version_info < (3, 14)))")
VENV_IS_SUPPORTED = $(and $(wildcard .venv/$(SCRIPTS)/python*),$(call supported,$(RUN)))
REFUSAL = imp-gym needs Python 3.11 to 3.13, which '$(PYTHON)' is not; name one, as in make PYTHON=python3.13
NEW_VENV = $(if $(call supported,$(PYTHON)),$(PYTHON) -m venv --clear .venv,$(error $(REFUSAL)))

.PHONY: install train test test-long properties lint docs schema policies benchmark cluster lowest platforms $(PLATFORMS) uv

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(if $(VENV_IS_SUPPORTED),,$(NEW_VENV))
	$(RUN) -m pip install --quiet -c constraints.txt -e ".[dev]"
	echo installed > $@

train: $(READY)
	$(RUN) scripts/train.py env=zayas $(ARGS)

# Without bytecode, each process that a test starts would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE
PYTEST := $(RUN) -m pytest -q -n 2 --dist worksteal

test: $(READY)
	$(PYTEST) -m "not long" $(ARGS)

# Long statistical checks, and slow end-to-end variants of what `test` covers.
test-long: $(READY)
	$(PYTEST) -m long $(ARGS)

# The advice's tests on random structures, with more of them than `test` has time for.
properties: export IMP_GYM_STRUCTURES = 500
properties: $(READY)
	$(PYTEST) -rP -k "random or seldom or halved" $(ARGS) \
		$(addprefix tests/agents/advice/,test_plan_properties.py test_check.py test_surprises.py)

# How mypy joins mixed types depends on the hash seed.
lint: export PYTHONHASHSEED = 0
lint: $(READY)
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -c "from importlinter.cli import lint_imports_command as run; run()" --no-cache
	$(RUN) -m mypy

# The manual as a site, in build/site.
docs: $(READY)
	$(RUN) -m mkdocs build --strict $(ARGS)

schema: $(READY)
	$(RUN) -m imp_gym.spec.schema

policies: $(READY)
	$(RUN) scripts/build_policies.py

benchmark: $(READY)
	$(RUN) scripts/benchmark.py workers=2 $(ARGS)

# A sweep on a Ray cluster that loses its worker. Linux only: the namespaces have no network but
# loopback, and take every process with them when they end.
cluster: $(READY)
	$(RUN) -m pip install --quiet -c constraints.txt -e ".[ray]"
	unshare --map-root-user --net --pid --fork --kill-child --mount-proc \
		sh -c 'ip link set lo up && $(RUN) tests/agents/cli/ray_sweep.py'

# pip can neither choose the lowest versions nor resolve for another platform.
uv: $(READY)
	$(RUN) -m pip install --quiet uv

# Every dependency at the lower bound that pyproject.toml gives it, in an environment of its own.
lowest: uv
	$(RUN) -m uv venv --quiet --clear --python $(RUN) $(LOWEST)
	$(RUN) -m uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		$(WHEELS_ONLY) \
		-e ".[sb3,pettingzoo,sweep]" "pytest>=8.3" "hypothesis>=6.112" "jsonschema>=4.18" "xlwt>=1.3"
	"$(LOWEST)/$(SCRIPTS)/python" -m pytest -q $(or $(ARGS),tests/package/test_smoke.py)

# Whether what `make install` asks for exists as wheels.
platforms: $(PLATFORMS)

$(PLATFORMS): uv
	$(RUN) -m uv pip install --quiet --dry-run --target build/$@ --python-platform $@ \
		$(WHEELS_ONLY) -c constraints.txt -r pyproject.toml --extra dev
