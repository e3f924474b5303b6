deskproto_fuzzer(rfb LIBRARIES deskproto_rig RUNS 1500
  SOURCES codecs.cpp conversions.cpp duet.cpp duet_updates.cpp sessions.cpp targets.cpp
          differential.cpp plain/client.cpp plain/cursors.cpp plain/pixels.cpp plain/reader.cpp
          plain/rle.cpp plain/subrectangles.cpp plain/tight.cpp
  VARIANTS client server observer duet clipboard text encoders pixels
           raw copyrect rre corre hextile zlib tight tightpng trle zrle jpeg
           cursor xcursor cursorwithalpha vmwarecursor)
