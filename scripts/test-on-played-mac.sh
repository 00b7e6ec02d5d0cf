#!/usr/bin/env bash
# Runs the quick tests as nearly as Linux can to how a Mac would: on the darwin side of the system interface, with BSD's
# tar, and with scratch folders that lie behind a link, on a disk that behaves as APFS does. Arguments go to vitest.
# It needs root, bsdtar, and what test/support/mac/build-disk.sh names.
set -euo pipefail
cd "$(dirname "$0")/.."
bsdtar=$(command -v bsdtar) || { echo 'Install bsdtar first. On Debian it is in libarchive-tools.' >&2; exit 1; }

top=$(mktemp -d)
trap 'umount --lazy "$top/private"; rm -rf "$top"' EXIT
mkdir "$top/backing" "$top/private" "$top/bin"
ln -s private "$top/var"
ln -s "$bsdtar" "$top/bin/tar"
test/support/mac/build-disk.sh "$top/disk"
"$top/disk" apfs "$top/backing" "$top/private"

PATH="$top/bin:$PATH" TMPDIR="$top/var/" TEST_AS_DARWIN=1 npm test -- "$@"
