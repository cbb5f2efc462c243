# Sourced. Puts a Rust on PATH that has the standard libraries of the other platforms: conda-forge's, in
# $tools, if there is micromamba, and otherwise rustup's.
FOREIGN_TARGETS=(aarch64-unknown-linux-gnu aarch64-apple-darwin x86_64-pc-windows-msvc)
CONDA_RUST=1.94.0
FEATURES=faer,nalgebra-sparse,serde,sprs

repository=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
tools=$(realpath -m "${CARGO_TARGET_DIR:-$repository/target}/platforms")
mkdir -p "$tools"
if command -v micromamba >/dev/null; then
    if [[ ! -e $tools/rust-$CONDA_RUST/complete ]]; then
        rm -rf "$tools/rust-$CONDA_RUST"
        libraries=("${FOREIGN_TARGETS[@]/#/rust-std-}" rust-std-x86_64-unknown-linux-gnu)
        # Without dependencies, which are a second C compiler and its system root.
        micromamba create -qy -p "$tools/rust-$CONDA_RUST" -c conda-forge --no-deps rust=$CONDA_RUST "${libraries[@]/%/=$CONDA_RUST}"
        touch "$tools/rust-$CONDA_RUST/complete"
    fi
    PATH=$tools/rust-$CONDA_RUST/bin:$PATH
else
    rustup target add "${FOREIGN_TARGETS[@]}"
fi
# Another compiler would otherwise rebuild the usual folder.
export CARGO_TARGET_DIR=$tools/target
