# Sourced after toolchain.sh. What making the files of a release and testing them share.
GLIBC=2.28
MANYLINUX=manylinux_${GLIBC/./_}
read -ra PROCESSORS <<<"${PROCESSORS:-x86_64 aarch64}"
dist=${tools%/*}/dist
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$repository/Cargo.toml")

"$repository/scripts/install-packages.sh" binutils binutils-aarch64-linux-gnu
pip install -q --disable-pip-version-check 'ziglang==0.15.*' cargo-zigbuild auditwheel

archive_name() { echo "slrf-$version-$1-linux-glibc$GLIBC"; }

# zig_compiler PROCESSOR FILE: writes a script that acts as a C compiler for the old C library.
zig_compiler() {
    printf '#!/bin/sh\nexec python3 -m ziglang cc -target %s "$@"\n' "$1-linux-gnu.$GLIBC" >"$2"
    chmod +x "$2"
}
