#!/usr/bin/env bash
# Uses the files of a release as an ordinary user, on a system that has glibc 2.28 and Python, and neither a compiler
# nor a BLAS. qemu stands in for an ARM processor. It needs micromamba, which brings that system.
set -euo pipefail
source "$(dirname "$0")/toolchain.sh"
source "$(dirname "$0")/release.sh"
"$repository/scripts/install-packages.sh" bubblewrap qemu-user pkg-config
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp "$repository/integrations/python/tests/installed.py" .

install_from_conda() { [[ -d $tools/$1 ]] || micromamba create -qy -p "$tools/$1" -c conda-forge "${@:2}"; }
install_from_conda glibc --no-deps sysroot_linux-{64,aarch64}=$GLIBC
install_from_conda python python=3.10 pip libstdcxx
system_root() { echo "$tools/glibc/$1-conda-linux-gnu/sysroot"; }

bare_x86_64() {
    bwrap --unshare-all --uid 1000 --gid 1000 --clearenv --proc /proc --dev /dev --tmpfs /tmp --ro-bind "$(system_root x86_64)/lib64" /lib64 \
        --ro-bind "$tools/python" /python --bind "$work" /home/user --chdir /home/user --setenv HOME /home/user "$@"
}
bare_aarch64() { qemu-aarch64 -L "$(system_root aarch64)" "$@"; }

python_x86_64() {
    pip download -q --disable-pip-version-check --only-binary :all: --python-version 3.10 --platform "${MANYLINUX}_x86_64" \
        --platform manylinux2014_x86_64 --dest wheels "$1"
    bare_x86_64 /python/bin/python -m pip install -q --user --no-warn-script-location --no-index --find-links wheels slrf
    # NumPy's wheel counts on the system for the C++ library.
    bare_x86_64 --setenv LD_LIBRARY_PATH /python/lib /python/bin/python installed.py
}
# Debian's, with its own glibc, since conda-forge's ARM packages cannot be installed from this processor.
python_aarch64() {
    "$repository/platforms/arm-system.sh" "$tools/arm-python" python3 libstdc++6
    pip install -q --disable-pip-version-check --only-binary :all: --platform "${MANYLINUX}_aarch64" --platform manylinux2014_aarch64 \
        --python-version "$(qemu-aarch64 -L "$tools/arm-python" "$tools/arm-python/usr/bin/python3" -V | cut -d' ' -f2)" --target arm "$1"
    PYTHONPATH=arm qemu-aarch64 -L "$tools/arm-python" "$tools/arm-python/usr/bin/python3" installed.py
}

for processor in "${PROCESSORS[@]}"; do
    tar -xzf "$dist/$(archive_name "$processor").tar.gz" && mv "$(archive_name "$processor")" "$processor"
    "bare_$processor" "./$processor/bin/slrf" model beam --unknowns 2000 --out beam
    "bare_$processor" "./$processor/bin/slrf" solve beam/K.mtx beam/M.mtx --lowest 5 --json | grep -q '"completeness":"proved"'
    zig_compiler "$processor" cc
    for package in slrf slrf-static; do
        read -ra flags < <(PKG_CONFIG_PATH=$processor/lib/pkgconfig pkg-config --cflags --libs $package)
        # The example compares its eigenvalues with their closed form.
        ./cc "$repository/examples/c/bar.c" "${flags[@]}" -lm -lunwind -Wl,-rpath,"$processor/lib" -o bar
        "bare_$processor" ./bar >/dev/null
    done
    echo "ok: the archive for $processor"

    wheel=$(ls "$dist"/slrf-*"-${MANYLINUX}_$processor.whl")
    # It names the oldest tag that the wheel's symbols allow.
    oldest=$(auditwheel show "$wheel" | tr '\n' ' ' | grep -oP 'platform\s+tag:\s+"manylinux_2_\K\d+')
    ((oldest <= ${GLIBC#2.}))
    "python_$processor" "$wheel"
    echo "ok: the wheel for $processor, which auditwheel allows from glibc 2.$oldest"
done

python3 -m venv sources
sources/bin/pip install -q --disable-pip-version-check --config-settings=build-args=--features=pure-rust "$dist/slrf-$version.tar.gz"
sources/bin/python installed.py
echo "ok: the source distribution, without OpenBLAS"
