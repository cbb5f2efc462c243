#!/usr/bin/env bash
# Builds and runs the C and Fortran tests and examples against an installed slrf. Usage: run.sh PREFIX
# EMULATED=1 leaves out what qemu-user cannot show. HOST_BLAS holds the flags that link a BLAS for that processor.
source "$(dirname "$0")/harness.sh"
read -ra static < <(pkg-config --cflags --libs slrf-static)
library=$prefix/lib/libslrf.so

needs_slrf() { [[ $(readelf -d "$1") == *"[libslrf.so.0]"* ]]; }
is_linked() { if [[ $2 == shared ]]; then needs_slrf "$1"; else ! needs_slrf "$1"; fi; }

exports_the_header() {
    diff <(grep -v '^ *//' "$prefix/include/slrf.h" | grep -oP 'slrf_\w+(?=\()' | sort -u) \
        <(nm --defined-only --extern-only "$@" | awk 'NF == 3 { print $3 }' | sort)
}
lists_no_blas() { readelf -d "$library" >needs.txt && ! grep -iE 'blas|lapack' needs.txt; }
has_one_version() { [[ $("$prefix/bin/slrf" --version) == *" $(pkg-config --modversion slrf)" ]]; }

check "the shared library exports the header's functions only" exports_the_header -D "$library"
check "the static library exports the header's functions only" exports_the_header "$prefix/lib/libslrf.a"
check "the shared library needs no BLAS" lists_no_blas
check "the command line is installed, in the library's version" has_one_version
check "thread-local storage takes at most 4 kB" test $(($(readelf -lW "$library" | awk '$1 == "TLS" { print $6 }'))) -le 4096
check "the licences are installed" ls "$prefix"/share/doc/slrf/{LICENSE-MIT,LICENSE-APACHE,third-party/{OpenBLAS,rayon-[0-9]*}/*}
check "the module is Fortran 2003" gfortran -std=f2003 "${strict[@]}" -g -fcheck=bounds,pointer -c "$module"

# example LINKAGE COMPILER ARGUMENTS...
example() {
    local -n flags=$1
    "${@:2}" "${strict[@]}" "${flags[@]}" -lm -o example && is_linked example "$1" && ./example
}

with_cmake() {
    local build=$1/$2 is_static=OFF
    [[ $2 == static ]] && is_static=ON
    CFLAGS="${strict[*]}" FFLAGS="${strict[*]}" cmake -S "$1" -B "$build" -DCMAKE_PREFIX_PATH="$prefix" -DSTATIC=$is_static &&
        MAKEFLAGS='' cmake --build "$build" && is_linked "$build/matrix_free" "$2" &&
        LD_LIBRARY_PATH='' ctest --test-dir "$build" --output-on-failure --no-tests=error
}

with_own_blas() { example "$1" cc -D_GNU_SOURCE tests/own_blas.c support.o -Wl,--no-as-needed ${HOST_BLAS:--lopenblas}; }

# The library prints nothing unless it is asked to.
quietly() { "$@" >output.txt 2>&1; local status=$?; cat output.txt; ((status == 0)) && [[ ! -s output.txt ]]; }
c_test() { cc -std=c99 -D_GNU_SOURCE -g -O1 "${strict[@]}" "tests/$1.c" support.o "${shared[@]}" -lm -pthread -o "$1" && quietly "./$1"; }
# The test has a finaliser. Under the older standards, gfortran 13 and later warn that its rules have changed.
fortran_test() { gfortran -std=f2018 -g "${strict[@]}" "tests/$1.f90" slrf.o "${shared[@]}" -o "$1" && quietly "./$1"; }

# Valgrind's processor lacks instructions that a forced OpenBLAS kernel may use.
under_valgrind() {
    env -u OPENBLAS_CORETYPE valgrind -q --error-exitcode=1 --leak-check=full \
        --suppressions="$repository/tests/c/valgrind.supp" "./$1"
}

check "the tests' support" cc -std=c99 -g -O1 "${strict[@]}" -I"$prefix/include" -c tests/support.c
for linkage in shared static; do
    for name in bar joined_bar matrix_free substructure; do
        check "c/$name, pkg-config, $linkage" example $linkage cc -std=c99 c/$name.c
    done
    for name in column effective_mass membrane matrix_free substructure; do
        check "fortran/$name, pkg-config, $linkage" example $linkage gfortran -std=f2003 -ffpe-trap=invalid,zero,overflow fortran/$name.f90 slrf.o
    done
    check "C examples, CMake, $linkage" with_cmake c $linkage
    check "Fortran examples, CMake, $linkage" with_cmake fortran $linkage
    check "a host with its own BLAS, $linkage" with_own_blas $linkage
done
check "the header as C++" example shared c++ -std=c++11 tests/header.cpp

c_tests=(storage refusals solving general linear callbacks guest)
for name in "${c_tests[@]}"; do
    check "$name" c_test "$name"
done
check "counts that are too low" c_test low_count
check "build: hosts" cc -std=c99 -D_GNU_SOURCE -g -O1 "${strict[@]}" tests/hosts.c support.o "${shared[@]}" -lm -pthread -o hosts
hosts=(threads stack)
# qemu's ARM processor has no floating-point traps. qemu-user ignores limits on memory, and fails on threads after a fork.
[[ -n ${EMULATED:-} ]] || hosts+=(traps fork memory)
for host in "${hosts[@]}"; do
    check "a host: $host" quietly ./hosts $host
done
check "build: an OpenMP host" cc -fopenmp -std=c99 -D_GNU_SOURCE "${strict[@]}" tests/hosts.c support.o "${shared[@]}" -lm -o openmp
check "a host: pinned" quietly env OMP_PROC_BIND=true OMP_PLACES=threads ./openmp pinned
check "the Fortran binding" fortran_test binding
check "linear solves and reduction in Fortran" fortran_test linear_binding

if [[ -n ${EMULATED:-} ]]; then summarise; exit; fi

# Valgrind is slow and uses one core, so its runs go side by side.
for name in "${c_tests[@]}" binding linear_binding; do
    { under_valgrind "$name" >"$name.valgrind" 2>&1 && touch "$name.clean"; } &
done
wait
was_clean() { cat "$1.valgrind" && [[ -e $1.clean ]]; }
for name in "${c_tests[@]}" binding linear_binding; do
    check "$name under valgrind" was_clean "$name"
done
summarise
