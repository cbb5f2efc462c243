#!/usr/bin/env bash
# Installs the sources, and then the wheel, in new environments, and solves a pencil outside the checkout.
# Usage: installs.sh WHEEL
set -euo pipefail
package=$(realpath "$(dirname "$0")/..") wheel=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

for source in "$package" "$wheel"; do
    rm -rf venv && python3 -m venv venv
    venv/bin/pip install -q --disable-pip-version-check "$source"
    venv/bin/python "$package/tests/installed.py"
    echo "ok: $(basename "$source")"
done
# What the wheel needs from the system has to be on every Linux.
! ldd venv/lib/*/site-packages/slrf/_native*.so | grep -iE 'blas|lapack|gfortran' | grep -v site-packages
