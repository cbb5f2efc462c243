#!/usr/bin/env bash
# Unpacks Debian's arm64 packages, with all that they depend on, into a folder. Usage: arm-system.sh FOLDER PACKAGE...
# apt keeps its lists beside it, so the machine's own packages and architectures stay as they are.
set -euo pipefail
root=$(realpath -m "$1") state=$(realpath -m "$1.apt")
[[ $(cat "$root/packages" 2>/dev/null) == "${*:2}" ]] && exit
rm -rf "$root" "$state"
mkdir -p "$root" "$state"/{lists,cache/archives}/partial
touch "$state/status"
private_apt() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)" \
        -o Dir::State::Lists="$state/lists" -o Dir::State::status="$state/status" -o Dir::Cache="$state/cache" "$@"
}
private_apt update
private_apt install -y --download-only --no-install-recommends "${@:2}"
for package in "$state"/cache/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
[[ -e $root/lib ]] || ln -s usr/lib "$root/lib"
rm -rf "$state"
echo "${*:2}" >"$root/packages"
