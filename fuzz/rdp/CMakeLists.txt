deskproto_fuzzer(rdp SOURCES duet.cpp sessions.cpp LIBRARIES deskproto_allocations RUNS 2000
                 VARIANTS duet server client observer bitmap text)
