deskproto_fuzzer(rdp SOURCES sessions.cpp LIBRARIES deskproto_allocations RUNS 2000
                 VARIANTS server client observer bitmap)
