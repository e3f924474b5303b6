add_library(deskproto_reports STATIC
  baseline.cpp
  files.cpp
  grid.cpp
  grid_formats.cpp
  html.cpp
  json.cpp
  junit.cpp
  markup.cpp
  pictures.cpp
  progress.cpp
  report.cpp
  rerun.cpp
  result.cpp
  standing.cpp
  text.cpp)
target_link_libraries(deskproto_reports
  PUBLIC deskproto_support
  PRIVATE nlohmann_json::nlohmann_json deskproto::libpng)
set_source_files_properties(json.cpp PROPERTIES COMPILE_OPTIONS -O0)
