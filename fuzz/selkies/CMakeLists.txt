deskproto_fuzzer(selkies SOURCES dialects.cpp LIBRARIES deskproto_allocations RUNS 4000
                 VARIANTS document upstream vnrit)
deskproto_fuzzer(base64 SOURCES base64.cpp RUNS 20000)
