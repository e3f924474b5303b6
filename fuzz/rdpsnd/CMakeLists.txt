deskproto_fuzzer(rdpsnd SOURCES duet.cpp sessions.cpp LIBRARIES deskproto_allocations RUNS 10000
                 VARIANTS duet client observer server)
