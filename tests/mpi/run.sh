#!/usr/bin/env bash
# Runs the MPI modes on 1, 2 and 4 ranks of this machine, against an installed slrf. Usage: run.sh PREFIX
source "$(dirname "$0")/../c/harness.sh"

# Shared memory and the loopback interface only. Ranks outnumber cores, so they must not spin.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OPENBLAS_NUM_THREADS=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_osc=sm
export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_plm=isolated OMPI_MCA_mpi_yield_when_idle=1
# A deadlock ends as a failure.
on_ranks() { timeout --kill-after=10 "${MPI_TIMEOUT:-120}" mpirun --oversubscribe --bind-to none -n "$@"; }

# make test-all passes the flags of its own build, so that slrf is not compiled again.
read -ra build <<<"${MPI_TEST_BUILD:---release --features mpi}"
build_rust() {
    (cd "$repository" && ${CARGO:-cargo} test "${build[@]}" --test mpi --no-run \
        --message-format=json-render-diagnostics) >cargo.json &&
        ln -s "$(sed -n '/"kind":\["test"\]/s/.*"executable":"\([^"]*\)".*/\1/p' cargo.json)" rust_tests
}
# With one test thread, a test runs on the main one.
rust_test() {
    on_ranks "$1" ./rust_tests --ignored --exact --nocapture --test-threads=1 "$2" | tee rust.txt &&
        [[ $(grep -o ' 1 passed' rust.txt | wc -l) == "$1" ]]
}
build_c() { mpicc -std=c99 -O1 "${strict[@]}" "$1" "${shared[@]}" "${@:3}" -lm -o "$2"; }
build_fortran() { mpifort -O1 "${strict[@]}" "$1" spread_chain.o slrf.o "${shared[@]}" -o "$2"; }
read -ra petsc < <(pkg-config --cflags --libs PETSc | sed 's/\(^\| \)-I/ -isystem /g')

check "build: Rust" build_rust
check "build: C example" build_c c/mpi_rows.c c_example
check "build: C endings" build_c tests/endings.c c_endings
check "build: PETSc example" build_c petsc/elasticity.c petsc_example "${petsc[@]}"
check "build: Fortran modules" mpifort "${strict[@]}" -c "$module" fortran/spread_chain.f90
check "build: Fortran example" build_fortran fortran/mpi_rows.f90 fortran_example
check "build: Fortran endings" build_fortran tests/endings.f90 fortran_endings

for ranks in 1 2 4; do
    for name in example_of_poles example_of_rows example_of_slices poles::spread rows::spread slices::sliced; do
        check "$ranks ranks: Rust $name" rust_test $ranks $name
    done
    for name in c_example c_endings fortran_example fortran_endings; do
        check "$ranks ranks: $name" on_ranks $ranks ./$name
    done
    check "$ranks ranks: PETSc and GAMG" on_ranks $ranks ./petsc_example -cells 3 -modes 6 -check
done
summarise
