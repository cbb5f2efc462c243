#!/usr/bin/env bash
# Builds for aarch64 Linux, and runs tests under qemu-user. Usage: test-aarch64.sh kernels | rust [FILTER...] | c
set -euo pipefail
source "$(dirname "$0")/toolchain.sh"
cd "$repository"
scripts/install-packages.sh {gcc,g++,gfortran}-aarch64-linux-gnu qemu-user cmake pkg-config
platforms/arm-system.sh "$tools/arm" libopenblas-serial-dev libstdc++6 libgomp1

export CARGO_BUILD_TARGET=aarch64-unknown-linux-gnu CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export SLRF_OPENBLAS_DIR=$tools/arm/usr/lib/aarch64-linux-gnu/openblas-serial
export OPENBLAS_LICENSE=$tools/arm/usr/share/doc/libopenblas-serial-dev/copyright
export CC=aarch64-linux-gnu-gcc QEMU_LD_PREFIX=$tools/arm
scope=(--workspace --exclude slrf-python --features "$FEATURES")

case ${1:-} in
kernels)
    # Unoptimised, they build in a fraction of the time. They start no program, so a runner is enough.
    CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64 \
        cargo test --quiet --no-default-features --features pure-rust --lib kernels::
    ;;
rust)
    # That test measures the memory of a process, which here includes qemu's.
    platforms/emulated.sh cargo test --release "${scope[@]}" --no-fail-fast -- --skip the_peak_keeps_to_the_limit "${@:2}"
    ;;
c)
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    make -s install PREFIX="$work/prefix" LD=aarch64-linux-gnu-ld AR=aarch64-linux-gnu-ar OBJCOPY=aarch64-linux-gnu-objcopy \
        WORKSPACE="${scope[*]}" LIB_FLAGS='--lib --bins --test released'
    # The scripts of the tests call the compilers by their usual names.
    mkdir "$work/bin"
    for pair in cc:gcc c++:g++ gfortran:gfortran nm:nm; do
        ln -s "$(command -v "aarch64-linux-gnu-${pair#*:}")" "$work/bin/${pair%:*}"
    done
    for tests in c released; do
        PATH=$work/bin:$PATH FC=gfortran EMULATED=1 HOST_BLAS="$SLRF_OPENBLAS_DIR/libopenblas.so -Wl,-rpath,$SLRF_OPENBLAS_DIR" \
            platforms/emulated.sh "tests/$tests/run.sh" "$work/prefix"
    done
    ;;
*)
    echo "usage: $0 kernels | rust [FILTER...] | c" >&2
    exit 2
    ;;
esac
