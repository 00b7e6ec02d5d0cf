#!/bin/sh
# Compiles disk.c to the path that is given. On Debian it needs gcc, libfuse3-dev and libutf8proc-dev.
exec cc -std=gnu2x -O1 -I/usr/include/fuse3 -o "$1" "$(dirname "$0")/disk.c" -lfuse3 -lutf8proc
