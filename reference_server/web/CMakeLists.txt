file(GLOB_RECURSE page CONFIGURE_DEPENDS page/*.css page/*.html page/*.js page/*.svg)
add_custom_command(OUTPUT assets.cpp
  COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}/page "-DFILES=${page}"
          -DOUTPUT=assets.cpp -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS embed.cmake ${page}
  COMMENT "Embedding the browser client"
  VERBATIM)

find_package(nlohmann_json 3 REQUIRED)
add_library(deskproto_web STATIC client.cpp ice_servers.cpp ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
target_link_libraries(deskproto_web PUBLIC deskproto_core deskproto_http
                                    PRIVATE deskproto::openssl nlohmann_json::nlohmann_json)
# The JSON library is slow to optimise, and these replies are rare.
target_compile_options(deskproto_web PRIVATE -O1)
