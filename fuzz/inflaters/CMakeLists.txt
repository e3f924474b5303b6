if(TARGET deskproto::isal AND TARGET deskproto::zlib)
  deskproto_fuzzer(inflaters SOURCES inflaters.cpp LIBRARIES deskproto::isal deskproto::zlib
                   RUNS 3000)
endif()
