#!/usr/bin/env bash
# Makes the files of a release in target/dist: the crate, Python's source distribution, and for each processor a wheel
# and an archive. zig links those against glibc 2.28, and the feature pure-rust spares them OpenBLAS.
set -euo pipefail
source "$(dirname "$0")/toolchain.sh"
source "$(dirname "$0")/release.sh"
cd "$repository"
rm -rf "$dist" && mkdir -p "$dist"
work=$(mktemp -d)
third_party=integrations/python/licenses/third-party
trap 'rm -rf "$work" "$third_party"' EXIT

rm -rf $third_party
maturin sdist -m integrations/python/Cargo.toml --out "$dist"
# Cargo builds what it has packed, which shows a file that was left out.
CARGO_PROFILE_DEV_OPT_LEVEL=0 cargo package --quiet --allow-dirty -p slrf
cp "$CARGO_TARGET_DIR/package/slrf-$version.crate" "$dist"

for processor in "${PROCESSORS[@]}"; do
    target=$processor-unknown-linux-gnu folder=$work/$(archive_name "$processor")
    zig_compiler "$processor" "$work/cc"
    CARGO_BUILD_TARGET=$target CC=$work/cc LDFLAGS='-s -lunwind' LD=$processor-linux-gnu-ld AR=$processor-linux-gnu-ar \
        OBJCOPY=$processor-linux-gnu-objcopy \
        make -s install PURE_RUST=1 PREFIX="$folder" CARGO=cargo-zigbuild LIB_FLAGS="--target $target.$GLIBC"
    "$processor-linux-gnu-strip" "$folder/bin/slrf"
    # shellcheck disable=SC2016
    sed -i 's|^prefix=.*|prefix=${pcfiledir}/../..|; s|^libdir=.*|libdir=${prefix}/lib|' "$folder"/lib/pkgconfig/*.pc
    tar --create --gzip --owner=0 --group=0 --numeric-owner --file "$dist/${folder##*/}.tar.gz" -C "$work" "${folder##*/}"

    rm -rf $third_party
    CARGO_BUILD_TARGET=$target capi/licenses.sh $third_party -p slrf-python --features pure-rust
    maturin build --release --zig --target "$target" --compatibility "$MANYLINUX" --features pure-rust \
        -m integrations/python/Cargo.toml --out "$dist"
done
ls -l "$dist"
