deskproto_fuzzer(rdp SOURCES duet.cpp sessions.cpp LIBRARIES deskproto_allocations RUNS 2000
                 VARIANTS duet server client observer bitmap text)
if(TARGET deskproto::nettle)
  deskproto_fuzzer(rdp-channel SOURCES channels.cpp LIBRARIES deskproto_allocations deskproto::nettle
                   RUNS 1000 VARIANTS nla dynamic messages compressor)
endif()
