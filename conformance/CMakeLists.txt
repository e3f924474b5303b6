find_package(CLI11 REQUIRED)
find_package(nlohmann_json 3 REQUIRED)

deskproto_folders(sound client reports suites captures replay)

add_executable(deskproto main.cpp absent.cpp)
target_link_libraries(deskproto PRIVATE deskproto_support CLI11::CLI11)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
foreach(commands deskproto_suites deskproto_captures deskproto_replay)
  if(TARGET ${commands})
    target_link_libraries(deskproto PRIVATE ${commands})
    set_property(SOURCE absent.cpp APPEND PROPERTY COMPILE_DEFINITIONS HAS_${commands})
  endif()
endforeach()

if(DESKPROTO_INSTALL)
  install(TARGETS deskproto)
endif()
