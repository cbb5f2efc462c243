#!/bin/sh
# The same program on MKL's FEAST, and programs that hold both libraries. It follows alone.sh.
. "$(dirname "$0")/common.sh"

record mkl.log ./caller-mkl shared
if served_by_slrf mkl.log; then fail "the reference is not MKL"; fi
same_cases mkl.log slrf.log

record preloaded.log env LD_PRELOAD="$PWD/libslrf_feast.so" ./caller-mkl shared
served_by_slrf preloaded.log || fail "LD_PRELOAD leaves FEAST to MKL"
same_cases mkl.log preloaded.log

record beside.log ./beside-mkl
served_by_slrf beside.log || fail "linking both leaves FEAST to MKL"

echo "FEAST: $(grep -c '^case' mkl.log) cases agree with MKL"
