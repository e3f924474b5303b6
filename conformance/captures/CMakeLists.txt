pkg_check_modules(pcap REQUIRED IMPORTED_TARGET libpcap)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(deskproto_captures STATIC ${sources})
# Variants of messages and the JSON library are slow to optimise, for little gain.
set_source_files_properties(selkies_fields.cpp rdp/message.cpp PROPERTIES COMPILE_OPTIONS -O1)
target_link_libraries(deskproto_captures
  PUBLIC deskproto_judges
  PRIVATE PkgConfig::pcap nlohmann_json::nlohmann_json deskproto::codecs deskproto::turbojpeg
          deskproto::libpng deskproto::openssl)
