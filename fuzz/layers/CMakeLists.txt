deskproto_fuzzer(layer SOURCES layers.cpp LIBRARIES deskproto_rig RUNS 600
                 VARIANTS serving viewing pacing keys)
