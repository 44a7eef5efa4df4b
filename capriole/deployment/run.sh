#!/bin/sh
# Start the bundle's own interpreter through its own loader, so that nothing of this computer's is used but its kernel.
case $0 in */*) here=${0%/*} ;; *) here=. ;; esac
# The physical path: a running controller keeps its release when `current` is switched.
here=$(unset CDPATH && cd -P -- "$here/" && pwd -P) || exit 2
unset LD_PRELOAD LD_AUDIT LD_LIBRARY_PATH OPENBLAS_CORETYPE
export OPENBLAS_NUM_THREADS=1 LC_ALL=C
# The loader expands $ORIGIN itself, which is safe from a colon in the path.
exec "$here/lib/@LOADER@" --inhibit-cache --library-path '$ORIGIN/../lib' \
    "$here/python/python3" -I -S -B -X utf8 -c 'import runtime.console.cli as cli; cli.launch()' "$here" "$@"
