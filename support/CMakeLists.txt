find_package(OpenSSL 3 REQUIRED)
find_package(fmt REQUIRED)
find_package(spdlog REQUIRED)
if(NOT TARGET deskproto::asio_client)
  message(FATAL_ERROR "The programs need standalone Asio, OpenSSL 3 and zlib; see docs/install.md")
endif()

add_library(deskproto_support STATIC
  children.cpp
  connection_limits.cpp
  descriptor_watch.cpp
  dtls.cpp
  endpoint.cpp
  event_loop.cpp
  line_writer.cpp
  log.cpp
  memory.cpp
  nla.cpp
  output_file.cpp
  output_queue.cpp
  printable.cpp
  secrets.cpp
  socket_stream.cpp
  state_folder.cpp
  tcp.cpp
  udp.cpp
  wakeup.cpp
  websocket_client.cpp
  websocket_stream.cpp)
target_include_directories(deskproto_support PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(deskproto_support PUBLIC ASIO_NO_DEPRECATED)
target_link_libraries(deskproto_support
  PUBLIC deskproto::tls deskproto_parts fmt::fmt Threads::Threads
  PRIVATE deskproto::asio OpenSSL::SSL spdlog::spdlog)

find_package(nlohmann_json 3 REQUIRED)
add_library(deskproto_signalling STATIC signalling.cpp)
target_link_libraries(deskproto_signalling PUBLIC deskproto_support PRIVATE nlohmann_json::nlohmann_json)
# The JSON library is slow to optimise, and a call has only a few such messages.
target_compile_options(deskproto_signalling PRIVATE -O1)
