#!/usr/bin/env bash
# Builds the released C and Fortran clients with the released header and module, and runs them
# against an installed slrf. Usage: run.sh PREFIX
source "$(dirname "$0")/../c/harness.sh"
cp -r "$repository/tests/released" . && cd released || exit

# Without --cflags, so that the installed header is out of reach.
read -ra libraries < <(pkg-config --libs slrf)
client() (cd "$1" && "${@:2}" "${libraries[@]}" -lm -o client && ./client)

check "the released files are unchanged" sha256sum --check --strict SHA256SUMS
for release in . d2f4e80; do
    check "the released $release/client.c" client $release cc -std=c99 -I. client.c
    check "the released $release/client.f90" client $release gfortran slrf.f90 client.f90
done
summarise
