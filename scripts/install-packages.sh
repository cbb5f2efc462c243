#!/bin/sh
# Installs those of the named Debian packages that are missing, through sudo when not root.
set -eu
if ! command -v dpkg-query >/dev/null; then
  echo "Not a Debian system: make sure you have the equivalents of $*" >&2
  exit 0
fi
missing=
for package in "$@"; do
  [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing="$missing $package"
done
[ -n "$missing" ] || exit 0
echo "Installing these Debian packages:$missing"
as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
