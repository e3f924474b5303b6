deskproto_fuzzer(webm SOURCES webm.cpp LIBRARIES deskproto_allocations RUNS 10000)
