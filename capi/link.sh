#!/usr/bin/env bash
# Makes libslrf.so and libslrf.a from cargo's archive. Usage: link.sh CARGO_MESSAGES OUT_DIR SONAME
#
# Both come from one object, in which OpenBLAS and the Rust runtime are already linked and every
# symbol but slrf_* is local. A host's own BLAS, or another Rust library, can then neither clash
# with ours nor be replaced by it.
set -euo pipefail
messages=$1 out=$2 soname=$3
here=$(dirname "$0")
archive=$out/libslrf_capi.a
[[ $out/libslrf.so -nt $archive && $out/libslrf.so -nt $0 && -e $out/libslrf.a ]] && exit

work=$(mktemp -d "$out/link.XXXXXX")
trap 'rm -rf "$work"' EXIT
# What the build scripts asked cargo to link.
reported() { grep -o "\"$1\":\[[^]]*\]" "$messages" | sed 's/^[^[]*\[//; s/\]$//' | tr ',' '\n' | tr -d '"'; }
mapfile -t folders < <(reported linked_paths | sed -n 's/^native=/-L/p')
mapfile -t bundled < <(reported linked_libs | sed -n 's/^static:-bundle=\(.*\)/-l:lib\1.a/p')
mapfile -t system < <(reported linked_libs | sed -n 's/^dylib=/-l/p; s/^dylib:+verbatim=/-l:/p')
shared_openblas=()
for folder in "${folders[@]#-L}"; do
    [[ ${system[*]} == *-lopenblas* && -e $folder/libopenblas.so ]] && shared_openblas+=("$folder/libopenblas.so")
done

grep -oP '^\S.*?\b\Kslrf_\w+(?=\()' "$here/../include/slrf.h" | sort -u >"$work/exports"
mapfile -t roots < <(sed 's/^/--require-defined=/' "$work/exports")
"${LD:-ld}" -r -d --gc-sections --force-group-allocation --strip-debug -z noexecstack "${roots[@]}" \
    -o "$work/linked.o" "${folders[@]}" --start-group "$archive" "${bundled[@]}" --end-group
if [[ -z ${SLRF_THREADED_OPENBLAS:-} ]] && grep -qa -e blas_thread_init "$work/linked.o" "${shared_openblas[@]}"; then
    echo "libslrf needs a serial OpenBLAS (Debian: libopenblas-serial-dev), but the one in ${folders[*]#-L} is threaded." >&2
    echo "It would start threads in every host, and add 61 kB to the stack of each of the host's threads." >&2
    echo "SLRF_OPENBLAS_DIR names another one; SLRF_THREADED_OPENBLAS=1 accepts this one." >&2
    exit 1
fi
"${OBJCOPY:-objcopy}" --keep-global-symbols="$work/exports" --strip-unneeded \
    --remove-section=.llvmbc --remove-section=.llvmcmd --remove-section=.llvm_addrsig "$work/linked.o" "$work/slrf.o"

"${AR:-ar}" rcsD "$work/libslrf.a" "$work/slrf.o"
# nodelete: the runtime leaves destructors with every thread that has called it.
"${CC:-cc}" -shared -o "$work/libslrf.so" "$work/slrf.o" "-Wl,-soname,$soname" \
    -Wl,--as-needed,--gc-sections,-z,defs,-z,nodelete,-z,relro,-z,now ${LDFLAGS:-} \
    "${folders[@]}" "${system[@]}" -lm -lpthread -ldl

# A static host needs those of the system's libraries that the shared one turned out to need.
needed=$(readelf -d "$work/libslrf.so")
private=()
for library in "${system[@]}"; do
    name=${library#-l} name=${name#:lib}
    [[ $needed == *"[lib${name%%.*}."* ]] && private+=("$library")
done
echo "${private[@]}" -lm -lpthread -ldl >"$out/libslrf.libs"
mv "$work/libslrf.a" "$work/libslrf.so" "$out"
ln -sf libslrf.so "$out/$soname"
