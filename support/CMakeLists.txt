find_package(OpenSSL 3 REQUIRED)
find_package(fmt REQUIRED)
find_package(spdlog REQUIRED)
find_path(DESKPROTO_ASIO_INCLUDE_DIR asio.hpp REQUIRED)

add_library(deskproto_support STATIC
  connection_limits.cpp
  dtls.cpp
  endpoint.cpp
  event_loop.cpp
  line_writer.cpp
  log.cpp
  login_throttle.cpp
  memory.cpp
  output_queue.cpp
  printable.cpp
  secrets.cpp
  socket_stream.cpp
  tcp.cpp
  tls.cpp
  udp.cpp
  wakeup.cpp
  websocket_client.cpp
  websocket_stream.cpp)
target_include_directories(deskproto_support
  PUBLIC ${PROJECT_SOURCE_DIR}
  PRIVATE ${DESKPROTO_ASIO_INCLUDE_DIR})
target_compile_definitions(deskproto_support
  # Asio keeps only two finished operations for reuse, which two viewers would outrun.
  PRIVATE ASIO_NO_DEPRECATED ASIO_RECYCLING_ALLOCATOR_CACHE_SIZE=64)
target_link_libraries(deskproto_support
  PUBLIC deskproto::proto deskproto_parts fmt::fmt Threads::Threads
  PRIVATE OpenSSL::SSL spdlog::spdlog)
