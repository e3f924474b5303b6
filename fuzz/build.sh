#!/bin/bash
# Builds every fuzz target into $OUT, for ClusterFuzzLite and OSS-Fuzz. Run it in the checkout.
set -euo pipefail

# The engines bring libc++, which the system's compiled fmt does not use. The programs run on
# another image, so the C libraries travel with them.
cmake -S . -B "$WORK/build" -G Ninja --log-level=WARNING \
  -DDESKPROTO_PROGRAMS=OFF -DDESKPROTO_FUZZERS=ON -DCMAKE_UNITY_BUILD=ON \
  -DDESKPROTO_FUZZ_ENGINE="$LIB_FUZZING_ENGINE" -DCMAKE_CXX_FLAGS="$CXXFLAGS -DFMT_HEADER_ONLY" \
  -DCMAKE_EXE_LINKER_FLAGS="-Wl,--disable-new-dtags" \
  -DCMAKE_BUILD_WITH_INSTALL_RPATH=ON -DCMAKE_INSTALL_RPATH="\$ORIGIN/lib"
cmake --build "$WORK/build" --target fuzzers

mkdir -p "$OUT/lib"
ldd "$WORK"/build/bin/fuzz-* | awk '$2 == "=>" && $1 !~ /^lib(c|m|dl|rt|pthread|resolv)\.so/ { print $3 }' |
  sort -u | xargs cp --target-directory "$OUT/lib"

for seeds in "$PWD"/fuzz/corpus/*; do
  target=${seeds##*/}
  cp "$WORK/build/bin/fuzz-$target" "$OUT/"
  dictionary=fuzz/dictionaries/${target%%-*}.dict
  [ ! -f "$dictionary" ] || cp "$dictionary" "$OUT/fuzz-$target.dict"
  inputs=$WORK/inputs/$target
  mkdir -p "$inputs"
  cp "$seeds"/* "$inputs"
  [ ! -d "fuzz/regressions/$target" ] || cp "fuzz/regressions/$target"/* "$inputs"
  [ ! -f "fuzz/learnt/$target.zip" ] || python3 -m zipfile -e "fuzz/learnt/$target.zip" "$inputs"
  python3 -m zipfile -c "$OUT/fuzz-${target}_seed_corpus.zip" "$inputs"/*
done
