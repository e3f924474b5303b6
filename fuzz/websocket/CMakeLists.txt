deskproto_fuzzer(websocket SOURCES sessions.cpp LIBRARIES deskproto_allocations RUNS 6000
                 VARIANTS server client observer)
deskproto_fuzzer(http-head SOURCES http_head.cpp RUNS 20000)
