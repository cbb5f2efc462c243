# make run, make test. The targets that need system packages install the missing ones first.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
SLRF = $(CARGO_TARGET_DIR)/release/slrf
# Holds the peer solvers and the benchmark pencils: several gigabytes.
PEERS ?= $(CARGO_TARGET_DIR)/peers
# PURE_RUST=1 builds without OpenBLAS.
BUILD_PACKAGES = gcc libc6-dev $(if $(PURE_RUST),,libopenblas-serial-dev)
FEATURES = faer,nalgebra-sparse,serde,sprs
# `make test-all` needs a build with MPI and the Python module. FULL_BUILD=1 has `make test` use that one too.
ifdef FULL_BUILD
TEST_PACKAGES = $(BUILD_PACKAGES) $(C_PACKAGES) $(MPI_PACKAGES)
TEST_SCOPE = --workspace
TEST_FEATURES = $(FEATURES),mpi
else
TEST_PACKAGES = $(BUILD_PACKAGES) $(C_PACKAGES)
TEST_SCOPE = $(LIBRARY)
TEST_FEATURES = $(FEATURES)
endif
# Every step of the tests takes these and the dev-dependencies, so that all share one optimised build of slrf.
TEST_BUILD = --release $(TEST_SCOPE) --features $(TEST_FEATURES)
TEST_LIB_FLAGS = WORKSPACE='$(TEST_SCOPE)' LIB_FLAGS='--features $(TEST_FEATURES) --lib --bins --test released'

.DEFAULT_GOAL := build
.PHONY: build run test test-all quick-test long-test fingerprints lint paper bench compare build-packages test-packages

include capi/capi.mk
include integrations/integrations.mk
include integrations/python/python.mk
include platforms/platforms.mk

build-packages:
	@scripts/install-packages.sh $(BUILD_PACKAGES)

test-packages:
	@scripts/install-packages.sh $(TEST_PACKAGES)

lib: build-packages

build: build-packages
	$(CARGO) build --release $(WORKSPACE)

run: build
	$(SLRF) model beam --out $(CARGO_TARGET_DIR)/beam
	$(SLRF) solve $(CARGO_TARGET_DIR)/beam/K.mtx $(CARGO_TARGET_DIR)/beam/M.mtx --interval 0 60

# The Rust, C and Fortran tests.
test: test-packages
	$(CARGO) test $(TEST_BUILD)
	$(CARGO) test $(TEST_BUILD) --test released --test released-d2f4e80
	$(CARGO_TARGET_DIR)/release/examples/paper --quick --out $(CARGO_TARGET_DIR)/paper-quick
	$(MAKE) test-c test-cmake test-released $(TEST_LIB_FLAGS)

# The rest: MPI, Python, and as much of test-integrations and test-platforms as CI has time for.
ifdef FULL_BUILD
test-all: test-packages
	MPI_TEST_BUILD='$(TEST_BUILD)' $(MAKE) test-mpi test-python test-integrations-quick $(TEST_LIB_FLAGS)
	$(MAKE) check-platforms
else
test-all:
	$(MAKE) test-all FULL_BUILD=1
endif

# The Rust suite with debug assertions, in an incremental build. ONLY=proof keeps those with that in their name.
quick-test: build-packages
	$(CARGO) test --profile quick --features $(FEATURES) --test suite --test linear -- $(ONLY)

# SEEDS=0..2000 or SEEDS=17 chooses the cases, and FAMILY=beam keeps those of one family. SAVE=folder
# writes their matrices there.
long-test: build-packages
	$(CARGO) test $(TEST_BUILD) --test suite -- --ignored --nocapture planted::survey
	$(CARGO) test $(TEST_BUILD) --test linear -- --ignored

fingerprints: build-packages
	FINGERPRINTS=$(abspath $(CARGO_TARGET_DIR))/fingerprints.txt \
		$(CARGO) test $(TEST_BUILD) --test suite -- --ignored fingerprints

lint: header-check lint-python
	@scripts/install-packages.sh $(BUILD_PACKAGES) $(MPI_PACKAGES)
	$(CARGO) fmt --all --check
	$(CARGO) fmt --check --manifest-path fuzz/Cargo.toml
	$(CARGO) clippy --workspace --all-targets --features $(FEATURES),mpi,bench-internals -- -D warnings
	$(CARGO) clippy --manifest-path fuzz/Cargo.toml --target-dir $(CARGO_TARGET_DIR) -- -D warnings

paper: build-packages
	$(CARGO) run --release --example paper -- --resume --out $(CARGO_TARGET_DIR)/paper

bench: build-packages
	RAYON_NUM_THREADS=1 $(CARGO) bench --features bench-internals --bench kernels
	$(CARGO) bench --bench small

compare: build
	benches/peers/setup.sh $(PEERS)
	$(PEERS)/venv/bin/python benches/peers/race.py $(SLRF) $(PEERS)/models --runs 3 --plot $(CARGO_TARGET_DIR)/peers.svg
	$(PEERS)/venv/bin/python benches/peers/race.py $(SLRF) $(PEERS)/models --runs 3 --cases beam-20,platform-20 --peers feast -- --filter slrf
	$(PEERS)/venv/bin/python benches/peers/memory_sweep.py $(SLRF) $(PEERS)/models
	$(PEERS)/venv/bin/python benches/peers/bands.py $(SLRF) $(PEERS)/models $(CARGO_TARGET_DIR)/bands.svg
	$(PEERS)/venv/bin/pip install -q ./integrations/python
	$(PEERS)/venv/bin/python benches/peers/race_eigsh.py
	$(PEERS)/venv/bin/python benches/peers/race_factor.py $(PEERS)/models
	$(CARGO) bench --features bench-internals --bench scaling -- $(abspath $(PEERS))/models
