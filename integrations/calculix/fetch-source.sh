#!/bin/sh
# Usage: fetch-source.sh VERSION DIRECTORY
# Unpacks Debian's source package calculix-ccx as DIRECTORY/source. The archive is the one that offers this machine the
# binary package; apt's lists and cache stay in DIRECTORY.
set -eu
version=$1
directory=$(realpath -m "$2")
state=$directory/apt

rm -rf "$state" "$directory/source"
mkdir -p "$state/lists/partial" "$state/cache" "$state/no-parts" "$state/download"

offers=$(apt-cache madison calculix-ccx)
echo "$offers" | awk -F ' *[|] *' -v version="$version" '
  ($2 == version || index($2, version "+b") == 1) && split($3, field, " ") == 4 {
    component = suite = field[2]
    sub(".*/", "", component)
    sub("/[^/]*$", "", suite)
    print "deb-src", field[1], suite, component
  }' | sort -u >"$state/sources.list"

if [ ! -s "$state/sources.list" ]; then
  cat >&2 <<END
Only calculix-ccx $version (Debian 12) can be fetched, but apt offers:
${offers:-nothing; run apt-get update first.}
To build from a source folder of your own, run make with CCX_SOURCE=/path/to/ccx_2.23/src.
END
  exit 1
fi

private_apt() {
  apt-get -qq -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts="$state/no-parts" \
    -o Dir::State::Lists="$state/lists" -o Dir::Cache="$state/cache" "$@"
}

cd "$state/download"
private_apt update
private_apt source --download-only "calculix-ccx=$version"
# apt has checked the files against the signed index of the archive.
dpkg-source --no-check -q -x "calculix-ccx_$version.dsc" "$directory/source"
rm -rf "$state/lists" "$state/cache"
