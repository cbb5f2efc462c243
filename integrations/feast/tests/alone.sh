#!/bin/sh
# The checks that need no MKL: closed forms, refusals, Fortran, the archive and the exported names.
. "$(dirname "$0")/common.sh"

record slrf.log ./caller-slrf shared
[ "$(grep -c -v '^case\|^slrf: ' slrf.log)" = 1 ] && served_by_slrf slrf.log || fail "only fpm(1) prints a status"
record slrf-only.log ./caller-slrf slrf
grep -q '^slrf: .*symmetric' slrf-only.log || fail "an error names its cause"
record static.log ./caller-static shared
same_cases slrf.log static.log
record fortran.log ./caller-fortran

for name in feastinit dfeast_scsrgv dfeast_scsrev zfeast_hcsrgv zfeast_hcsrev; do
  printf '%s\n' $name ${name}_ "$(echo $name | tr a-z A-Z)"
done | sort >names.txt
defined_names() { nm --defined-only "$@" | awk 'NF == 3 { print $3 }' | sort; }
defined_names -D libslrf_feast.so | diff names.txt - || fail "the names of the shared library"
defined_names -g libslrf_feast.a | diff names.txt - || fail "the names of the archive"

echo "FEAST: $(cat slrf.log slrf-only.log | grep -c '^case') cases, Fortran and the archive pass"
