# The fuzz preset builds no programs, so there the reader is compiled again, if what it needs is
# installed.
find_package(fmt QUIET)
find_package(nlohmann_json 3 QUIET)
find_library(DESKPROTO_PCAP pcap)
set(adapters deskproto::codecs deskproto::turbojpeg deskproto::libpng deskproto::openssl)

if(TARGET deskproto_captures)
  deskproto_fuzzer(capture SOURCES capture.cpp LIBRARIES deskproto_captures VARIANTS file lines turns tcp)
elseif(DESKPROTO_FUZZERS AND fmt_FOUND AND nlohmann_json_FOUND AND DESKPROTO_PCAP)
  set(reader capture_file defragmenter dump fields flow frame_salvage packet pcapng_reader
             protocols reader reassembler rfb_follower rfb_salvage selkies_fields selkies_follower
             statistics websocket_follower rdp/channel rdp/follower rdp/lines rdp/message)
  list(TRANSFORM reader REPLACE .+ ${PROJECT_SOURCE_DIR}/conformance/captures/\\0.cpp)
  set(judges rdp/judges/audit rdp/judges/rules rfb/judges/judge rfb/judges/rules
             selkies/judges/message selkies/judges/signal)
  list(TRANSFORM judges REPLACE .+ ${PROJECT_SOURCE_DIR}/conformance/protocols/\\0.cpp)
  deskproto_fuzzer(capture VARIANTS file lines turns tcp RUNS 500
    SOURCES capture.cpp ${reader} ${judges}
            ${PROJECT_SOURCE_DIR}/support/printable.cpp ${PROJECT_SOURCE_DIR}/support/signalling.cpp
    LIBRARIES ${DESKPROTO_PCAP} fmt::fmt nlohmann_json::nlohmann_json ${adapters})
endif()
