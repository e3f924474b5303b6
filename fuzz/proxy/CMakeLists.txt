deskproto_fuzzer(proxy SOURCES relay.cpp ${PROJECT_SOURCE_DIR}/reference_server/proxy/relay.cpp
                 RUNS 5000)
