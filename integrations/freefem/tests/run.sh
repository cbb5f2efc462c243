#!/bin/sh
# run.sh FREEFEM OUT: runs each script here, and keeps its output in OUT.
set -eu
freefem=$1
tests=$(cd "$(dirname "$0")" && pwd)
cd "$2"

for script in "$tests"/*.edp; do
  log=$(basename "$script" .edp).log
  $freefem -nw -ne -v 0 "$script" >"$log" 2>&1 || { cat "$log"; echo "FAILED: $script"; exit 1; }
done

awk '
  function settle() { if (wanted != "") { print "FAILED: no message says: " wanted; failed = 1 } }
  sub(/^expect: /, "") { settle(); wanted = $0; expectations++; next }
  /slrfEigenValue: / && index(tolower($0), tolower(wanted)) { wanted = "" }
  END { settle(); exit failed || !expectations }
' messages.log

[ "$(grep -o 'now EigenValue\|fac_numeric' factoring.log | tr '\n' ,)" = "now EigenValue,fac_numeric," ] ||
  { echo "FAILED: FreeFEM must factor for EigenValue only"; exit 1; }

echo "FreeFEM: $(ls "$tests"/*.edp | wc -l) scripts pass"
