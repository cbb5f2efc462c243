#!/usr/bin/env bash
# Copies the licences of all that is linked into the binaries. Usage: licenses.sh OUT_DIR PACKAGE_FLAGS...
set -euo pipefail
shopt -s nullglob nocaseglob
out=$1
mkdir -p "$out"
index=$out/INDEX
: >"$index"

# add NAME TERMS FILES...
add() {
    echo "$1: $2" >>"$index"
    for file in "${@:3}"; do
        if [[ -f $file ]]; then install -Dm644 -t "$out/$1" "$file"; fi
    done
}

# Cargo unpacks a crate when it builds it, or is asked about it.
crates=$("${CARGO:-cargo}" metadata --quiet --format-version 1 --features pure-rust \
    --filter-platform "${CARGO_BUILD_TARGET:-$("${RUSTC:-rustc}" --print host-tuple)}" | grep -oP '"manifest_path":"\K[^"]*(?=/Cargo.toml")')
while IFS='|' read -r package terms; do
    read -r name version _ <<<"$package"
    [[ $name == slrf || $name == slrf-* ]] && continue
    crate=$name-${version#v}
    folder=$(grep -P -m1 "/(\Q$crate\E|\Q$name\E)$" <<<"$crates")
    add "$crate" "$terms" "$folder"/{licen[cs]e,unlicense,copying,copyright,notice}*
done < <("${CARGO:-cargo}" tree --quiet "${@:2}" --edges normal,no-proc-macro --prefix none --format '{p}|{l}' |
    sed 's/ (\*)$//; /^$/d' | sort -u)

add rust-standard-library "MIT OR Apache-2.0" "$("${RUSTC:-rustc}" --print sysroot)"/share/doc/rust/COPYRIGHT-library.*

[[ $* == *pure-rust* ]] && exit
if [[ -n ${OPENBLAS_LICENSE:-} ]]; then
    openblas=("$OPENBLAS_LICENSE")
else
    openblas=(/usr/share/doc/libopenblas*-dev/copyright /usr/share/licenses/openblas*/licen[cs]e*)
fi
add OpenBLAS "BSD-3-Clause, with LAPACK" "${openblas[@]:0:1}"
[[ -d $out/OpenBLAS ]] || echo "OpenBLAS's licence was not found and is not installed: set OPENBLAS_LICENSE to its file." >&2
