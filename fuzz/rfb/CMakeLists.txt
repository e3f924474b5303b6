deskproto_fuzzer(rfb SOURCES codecs.cpp sessions.cpp targets.cpp LIBRARIES deskproto_rig RUNS 3000
  VARIANTS client server observer clipboard encoders
           raw copyrect rre corre hextile zlib tight tightpng trle zrle jpeg
           cursor xcursor cursorwithalpha vmwarecursor)
