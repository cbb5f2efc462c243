# Sourced by the test scripts, whose argument is the folder of the built programs.
set -eu
cd "$1"

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# record LOG COMMAND...: the output is shown only after a failure.
record() {
  log=$1
  shift
  "$@" >"$log" 2>&1 || { cat "$log"; fail "$*"; }
}

served_by_slrf() {
  grep -q '^slrf .* for FEAST' "$1"
}

same_cases() {
  grep '^case' "$1" >"$1.cases"
  grep '^case' "$2" | diff "$1.cases" - || fail "$1 and $2 differ"
}
