# shellcheck shell=sh
# What the scripts that build and test have in common. They source it from the checkout's root.

CCACHE_BASEDIR=$PWD
# Most tests spend more time waiting for their peers than computing.
CTEST_PARALLEL_LEVEL=${CTEST_PARALLEL_LEVEL:-$((2 * $(nproc)))}
CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(($(nproc) + 1))}
DESKPROTO_STARTED=${DESKPROTO_STARTED:-$(date +%s)}
export CCACHE_BASEDIR CTEST_PARALLEL_LEVEL CMAKE_BUILD_PARALLEL_LEVEL DESKPROTO_STARTED

step() { printf '\n== %s (at %d s)\n' "$1" $(($(date +%s) - DESKPROTO_STARTED)); }
