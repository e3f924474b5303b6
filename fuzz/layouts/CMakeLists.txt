deskproto_fuzzer(layouts SOURCES layouts.cpp RUNS 20000)
