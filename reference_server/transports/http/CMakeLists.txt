add_library(deskproto_http STATIC
  access.cpp
  connection.cpp
  files.cpp
  server.cpp)
target_link_libraries(deskproto_http PUBLIC deskproto_support)
