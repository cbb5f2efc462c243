#!/usr/bin/env bash
# Checks that the whole workspace compiles without a warning for macOS and Windows, with and without OpenBLAS.
set -euo pipefail
source "$(dirname "$0")/toolchain.sh"
cd "$repository"
# Nothing is linked, so this machine's OpenBLAS satisfies the build script.
export SLRF_OPENBLAS_DIR=${SLRF_OPENBLAS_DIR:-/usr/lib/$(uname -m)-linux-gnu/openblas-serial}
for features in "$FEATURES" "$FEATURES,pure-rust"; do
    cargo clippy --quiet --workspace --features "$features" --target={aarch64-apple-darwin,x86_64-pc-windows-msvc} -- -D warnings
done
echo "ok: macOS and Windows compile"
