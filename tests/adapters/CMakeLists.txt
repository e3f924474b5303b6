if(TARGET deskproto AND TARGET deskproto::asio_server)
  deskproto_test(asio-tests LABEL programs SOURCES asio_test.cpp
                 LIBRARIES deskproto::asio_server deskproto::asio_client)
  add_executable(embedded-peer embedded_peer.cpp)
  target_link_libraries(embedded-peer PRIVATE deskproto::asio_server)
  # Asio is slow to optimise.
  target_compile_options(embedded-peer PRIVATE -O0)
endif()
