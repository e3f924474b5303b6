add_library(deskproto_steps STATIC steps.cpp)
target_link_libraries(deskproto_steps PUBLIC deskproto_support)

add_library(deskproto_automation STATIC do.cpp)
target_link_libraries(deskproto_automation
  PRIVATE deskproto_steps deskproto_target deskproto::asio_client deskproto::libpng)
