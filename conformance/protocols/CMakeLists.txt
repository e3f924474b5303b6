add_library(deskproto_target STATIC server_run.cpp target.cpp viewer_listener.cpp viewer_run.cpp)
target_link_libraries(deskproto_target PUBLIC deskproto_engine PRIVATE deskproto::openssl)

# The judges serve check, replay and dump alike.
add_library(deskproto_judges STATIC
  rdp/judges/audit.cpp
  rdp/judges/rules.cpp
  rdp/judges/soundtrack.cpp
  rfb/judges/framebuffer.cpp
  rfb/judges/judge.cpp
  rfb/judges/rules.cpp
  rfb/judges/soundtrack.cpp
  selkies/judges/media.cpp
  selkies/judges/message.cpp
  selkies/judges/signal.cpp)
target_link_libraries(deskproto_judges
  PUBLIC deskproto_pixels deskproto_sound
  PRIVATE deskproto_signalling nlohmann_json::nlohmann_json deskproto::turbojpeg deskproto::libpng)
# Four variants of messages and the JSON library are slow to optimise, for little gain.
set_source_files_properties(selkies/judges/message.cpp PROPERTIES COMPILE_OPTIONS -O1)

add_library(deskproto_rfb_client STATIC rfb/connection.cpp rfb/event_log.cpp)
target_link_libraries(deskproto_rfb_client
  PUBLIC deskproto_judges deskproto_target
  PRIVATE deskproto::zlib deskproto::turbojpeg deskproto::libpng deskproto::openssl)

# A protocol's client and its cases. They spend their time waiting, so optimising them would only
# slow the build.
function(deskproto_protocol name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_library(${name} STATIC ${arg_SOURCES})
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PUBLIC deskproto_judges deskproto_target ${arg_LIBRARIES})
endfunction()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS rfb/server_cases/*.cpp)
deskproto_protocol(deskproto_rfb_server_cases SOURCES ${sources}
  LIBRARIES deskproto_display deskproto_rfb_client deskproto::zlib)
file(GLOB sources CONFIGURE_DEPENDS rfb/scripted_*.cpp rfb/streams/*.cpp rfb/viewer_cases/*.cpp)
deskproto_protocol(deskproto_rfb_viewer_cases SOURCES ${sources}
  LIBRARIES deskproto_display deskproto_rfb_client deskproto::libpng deskproto::openssl
            deskproto::turbojpeg deskproto::zlib nlohmann_json::nlohmann_json)
file(GLOB sources CONFIGURE_DEPENDS rdp/*.cpp rdp/*_cases/*.cpp)
deskproto_protocol(deskproto_rdp_client SOURCES ${sources})
file(GLOB sources CONFIGURE_DEPENDS selkies/*.cpp selkies/server_cases/*.cpp)
deskproto_protocol(deskproto_selkies_client SOURCES ${sources}
  LIBRARIES deskproto::libpng nlohmann_json::nlohmann_json)
file(GLOB sources CONFIGURE_DEPENDS vnrit/*.cpp vnrit/server_cases/*.cpp)
deskproto_protocol(deskproto_vnrit SOURCES ${sources}
  LIBRARIES deskproto_selkies_client deskproto::openssl)
set_source_files_properties(
  rfb/server_cases/comparison.cpp rfb/server_cases/viewer.cpp rfb/streams/painter.cpp
  rfb/streams/streams.cpp rfb/viewer_cases/window.cpp selkies/likeness.cpp
  PROPERTIES COMPILE_OPTIONS -O2)
