#!/bin/sh
# bench.sh FREEFEM OUT CELLS: times both solvers, each in its own process, and compares their eigenvalues.
set -eu
script=$(cd "$(dirname "$0")" && pwd)/bench.edp
cd "$2"

for solver in slrf EigenValue; do
  $1 -nw -ne -v 0 "$script" $solver "$3" >$solver.log 2>&1 || { cat $solver.log; exit 1; }
  grep "^$solver: " $solver.log
done

paste slrf.values EigenValue.values | awk '
  { difference = NF == 2 ? sqrt(($1 / $2 - 1) ^ 2) : 1; if (difference > largest) largest = difference }
  END { printf "largest relative difference: %.1e\n", largest; exit NR != 20 || largest > 1e-7 }'
