add_subdirectory(sound)

add_library(deskproto_rdp STATIC
  batch.cpp
  frontend.cpp
  hands.cpp
  presenter.cpp
  viewer.cpp)
target_link_libraries(deskproto_rdp
  PUBLIC deskproto_support deskproto_desktop deskproto_audio
  PRIVATE deskproto_rdp_sound)
