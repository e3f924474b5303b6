add_subdirectory(sound)

add_library(deskproto_rdp STATIC
  batch.cpp
  frontend.cpp
  input_mapper.cpp
  presenter.cpp
  viewer.cpp)
target_link_libraries(deskproto_rdp
  PUBLIC deskproto_core
  PRIVATE deskproto_rdp_sound)
