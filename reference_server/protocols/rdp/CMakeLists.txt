add_subdirectory(sound)

add_library(deskproto_rdp STATIC
  bitmap_batch.cpp
  clipboard_channel.cpp
  frontend.cpp
  graphics_batch.cpp
  input_mapper.cpp
  pacer.cpp
  photo_finder.cpp
  presenter.cpp
  viewer.cpp)
target_link_libraries(deskproto_rdp
  PUBLIC deskproto_core
  PRIVATE deskproto_codecs deskproto_rdp_sound)
