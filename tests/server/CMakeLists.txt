if(TARGET deskproto_rfb)
  deskproto_test(server-tests LABEL programs
    SOURCES damage_test.cpp flow_control_test.cpp
    LIBRARIES deskproto_rfb)

  # LibVNCClient is under the GPL, so only this test peer links it.
  pkg_check_modules(vncclient REQUIRED IMPORTED_TARGET libvncclient)
  add_executable(libvnc-viewer libvnc_viewer.cpp)
  target_link_libraries(libvnc-viewer PRIVATE PkgConfig::vncclient)

  # It replaces malloc, as the sanitizers do, and so stays clear of them.
  add_library(allocation-log MODULE allocation_log.cpp)
  set_target_properties(allocation-log PROPERTIES
    PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  target_compile_options(allocation-log PRIVATE -fno-sanitize=all)
endif()
