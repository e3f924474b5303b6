find_package(CLI11 REQUIRED)
find_package(nlohmann_json 3 REQUIRED)

deskproto_folders(pixels sound display reports engine protocols captures replay record automation)

add_executable(deskproto check.cpp main.cpp)
target_link_libraries(deskproto PRIVATE
  deskproto_automation deskproto_captures deskproto_record deskproto_replay deskproto_reports
  deskproto_rdp_client deskproto_rfb_server_cases deskproto_rfb_viewer_cases
  deskproto_selkies_client deskproto_vnrit CLI11::CLI11)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(check.cpp main.cpp PROPERTIES COMPILE_OPTIONS -O0)
