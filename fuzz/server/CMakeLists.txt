find_package(fmt QUIET)
find_package(nlohmann_json 3 QUIET)
find_path(DESKPROTO_PIXMAN_INCLUDE_DIR pixman.h PATH_SUFFIXES pixman-1)

if((DESKPROTO_PROGRAMS OR DESKPROTO_FUZZERS) AND fmt_FOUND AND nlohmann_json_FOUND
   AND DESKPROTO_PIXMAN_INCLUDE_DIR)
  set(parts screen/clipboard_text protocols/selkies/json transports/http/access transports/http/files
            transports/webrtc/negotiation ../support/printable ../support/signalling)
  list(TRANSFORM parts REPLACE .+ ${PROJECT_SOURCE_DIR}/reference_server/\\0.cpp)
  deskproto_fuzzer(server SOURCES parsers.cpp ${parts} RUNS 3000 VARIANTS request text json sdp
                   LIBRARIES fmt::fmt nlohmann_json::nlohmann_json)
  target_include_directories(fuzz-server SYSTEM PRIVATE ${DESKPROTO_PIXMAN_INCLUDE_DIR})
endif()
