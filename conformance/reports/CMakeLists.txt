add_library(deskproto_reports STATIC baseline.cpp json.cpp report.cpp text.cpp)
target_link_libraries(deskproto_reports PUBLIC deskproto_support PRIVATE nlohmann_json::nlohmann_json)
set_source_files_properties(json.cpp PROPERTIES COMPILE_OPTIONS -O0)
