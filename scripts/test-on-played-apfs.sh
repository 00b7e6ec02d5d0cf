#!/usr/bin/env bash
# Runs the quick tests with their scratch folders on a disk that behaves as APFS does, and behind a link, as macOS has
# them. On Linux, as root; test/support/mac/build-disk.sh names the packages. Arguments go to vitest.
set -euo pipefail
cd "$(dirname "$0")/.."

top=$(mktemp -d)
trap 'umount --lazy "$top/private"; rm -rf "$top"' EXIT
mkdir "$top/backing" "$top/private"
ln -s private "$top/var"
test/support/mac/build-disk.sh "$top/disk"
"$top/disk" apfs "$top/backing" "$top/private"

# Without CI, a test that this disk cannot hold skips and says why.
env -u CI TMPDIR="$top/var/" npm test -- "$@"
