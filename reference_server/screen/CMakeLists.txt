pkg_check_modules(PIXMAN REQUIRED IMPORTED_TARGET GLOBAL pixman-1)

add_library(deskproto_screen STATIC
  capture.cpp
  clipboard_text.cpp
  cursor.cpp
  foreign_picture.cpp
  frame_differ.cpp
  frame_pool.cpp
  hash_differ.cpp
  offset_finder.cpp
  tile_map.cpp
  worker.cpp)
target_link_libraries(deskproto_screen PUBLIC deskproto_support PkgConfig::PIXMAN)
