find_package(CLI11 REQUIRED)
find_package(nlohmann_json 3 REQUIRED)

deskproto_folders(sound client reports captures display selkies vnrit rdp suites replay record
                  automation)

add_executable(deskproto main.cpp)
target_link_libraries(deskproto PRIVATE
  deskproto_automation deskproto_captures deskproto_record deskproto_replay deskproto_reports
  deskproto_suites deskproto_support CLI11::CLI11)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
