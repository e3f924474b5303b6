deskproto_fuzzer(websocket SOURCES duet.cpp sessions.cpp LIBRARIES deskproto_allocations deskproto::openssl
                 RUNS 4000 VARIANTS duet server client observer paths)
deskproto_fuzzer(http-head SOURCES http_head.cpp RUNS 20000)
