deskproto_fuzzer(rdpsnd SOURCES sessions.cpp LIBRARIES deskproto_allocations RUNS 10000
                 VARIANTS client observer server)
