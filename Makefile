# make run, make test. The targets that need system packages install the missing ones first.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
SLRF = $(CARGO_TARGET_DIR)/release/slrf
# Holds the peer solvers and the benchmark pencils: several gigabytes.
PEERS ?= $(CARGO_TARGET_DIR)/peers
BUILD_PACKAGES = gcc libc6-dev libopenblas-serial-dev
TEST_FEATURES = faer,nalgebra-sparse,serde,sprs
# Every step of `make test` takes these and the dev-dependencies, so that all share one optimised build of slrf.
TEST_BUILD = --release --workspace --features $(TEST_FEATURES)
TEST_LIB_FLAGS = WORKSPACE=--workspace LIB_FLAGS='--features $(TEST_FEATURES) --lib --bins --test released'

.DEFAULT_GOAL := build
.PHONY: build run test test-hosts long-test fingerprints lint paper bench compare build-packages test-packages

include capi/capi.mk
include integrations/integrations.mk
include integrations/python/python.mk

build-packages:
	@scripts/install-packages.sh $(BUILD_PACKAGES)

test-packages:
	@scripts/install-packages.sh $(BUILD_PACKAGES) $(C_PACKAGES) $(MPI_PACKAGES)

lib: build-packages

build: build-packages
	$(CARGO) build --release $(WORKSPACE)

run: build
	$(SLRF) model beam --out $(CARGO_TARGET_DIR)/beam
	$(SLRF) solve $(CARGO_TARGET_DIR)/beam/K.mtx $(CARGO_TARGET_DIR)/beam/M.mtx --interval 0 60

test: test-packages
	$(CARGO) test $(TEST_BUILD)
	$(CARGO) test $(TEST_BUILD) --test released
	$(CARGO_TARGET_DIR)/release/examples/paper --quick --out $(CARGO_TARGET_DIR)/paper-quick
	$(MAKE) test-c test-released test-mpi test-python $(TEST_LIB_FLAGS)

# As much of test-integrations as CI has time for, on the build that `make test` leaves.
test-hosts:
	$(MAKE) test-integrations-quick $(TEST_LIB_FLAGS)

# SEEDS=0..2000 or SEEDS=17 chooses the cases, and FAMILY=beam keeps those of one family.
long-test: build-packages
	$(CARGO) test $(TEST_BUILD) --test suite -- --ignored --nocapture planted::survey

fingerprints: build-packages
	FINGERPRINTS=$(abspath $(CARGO_TARGET_DIR))/fingerprints.txt \
		$(CARGO) test $(TEST_BUILD) --test suite -- --ignored fingerprints

lint: test-packages header-check lint-python
	$(CARGO) fmt --all --check
	$(CARGO) fmt --check --manifest-path fuzz/Cargo.toml
	$(CARGO) clippy --workspace --all-targets --features $(TEST_FEATURES),mpi,bench-internals -- -D warnings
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
	$(CARGO) bench --features bench-internals --bench scaling -- $(abspath $(PEERS))/models
