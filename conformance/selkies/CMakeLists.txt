add_library(deskproto_selkies_client STATIC contents.cpp likeness.cpp viewer.cpp)
# These spend their time waiting, so optimising them would only slow the build.
target_compile_options(deskproto_selkies_client PRIVATE -O0)
set_source_files_properties(likeness.cpp PROPERTIES COMPILE_OPTIONS -O2)
target_link_libraries(deskproto_selkies_client PRIVATE
  deskproto_captures deskproto_client deskproto_reports deskproto::libpng
  nlohmann_json::nlohmann_json)
