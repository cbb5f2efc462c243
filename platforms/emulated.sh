#!/usr/bin/env bash
# Runs a command that may start aarch64 programs, as the tests start the slrf command. Usage: emulated.sh COMMAND...
# Unless the system already hands those to qemu, a namespace of the command's own does, which takes Linux 6.7.
set -euo pipefail
formats=/proc/sys/fs/binfmt_misc
[[ -e $formats/qemu-aarch64 ]] && exec "$@"
if [[ ${1:-} != --in-namespace ]]; then
    exec unshare --user --map-root-user --mount "$0" --in-namespace "$@"
fi
mount -t binfmt_misc none $formats
# The start of a 64-bit little-endian ELF file, and its machine at offset 18.
zeros='\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00'
echo ":qemu-aarch64:M::\x7fELF\x02\x01$zeros\xb7\x00:\xff\xff\xff\xff\xff\xff$zeros\xff\xff:${QEMU:-$(command -v qemu-aarch64)}:F" \
    >$formats/register
exec "${@:2}"
