deskproto_fuzzer(layer SOURCES layers.cpp parts.cpp LIBRARIES deskproto_rig deskproto::codecs
                 RUNS 600 VARIANTS serving viewing pacing settings keys)
