# Shared by the C and the MPI tests. The first argument is a prefix that slrf is installed in.
set -uo pipefail
prefix=$(realpath "${1:?usage: $0 PREFIX}")
repository=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}
export LD_LIBRARY_PATH=$prefix/lib

# The sources are copied, so that nothing is found through the checkout.
cp -r "$repository"/examples/{c,fortran,petsc} "$work"
mkdir "$work/tests"
cp "$repository"/tests/{c,mpi}/*.{c,f90} "$repository"/tests/c/*.{h,cpp} "$work/tests"
cd "$work" || exit

strict=(-Wall -Wextra -pedantic -Werror)
module=$(pkg-config --variable=fortran_source slrf)
read -ra shared < <(pkg-config --cflags --libs slrf)

passed=0 failed=0
# check NAME COMMAND...: shows the command's output only if it fails.
check() {
    local name=$1 log=$work/log
    shift
    if "$@" >"$log" 2>&1 </dev/null; then
        echo "ok      $name"
        passed=$((passed + 1))
    else
        echo "FAILED  $name"
        tail -n 40 "$log"
        failed=$((failed + 1))
    fi
}

summarise() {
    echo "$passed passed, $failed failed"
    ((failed == 0))
}
