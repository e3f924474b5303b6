#!/bin/bash -eu
exec "$SRC/deskproto/fuzz/build.sh"
