if(TARGET deskproto_rfb)
  # LibVNC is under the GPL, so only these test peers link it.
  pkg_check_modules(vncserver REQUIRED IMPORTED_TARGET libvncserver)
  add_executable(libvnc-server libvnc_server.cpp)
  target_link_libraries(libvnc-server PRIVATE PkgConfig::vncserver)
  pkg_check_modules(vncclient REQUIRED IMPORTED_TARGET libvncclient)
  add_executable(libvnc-viewer libvnc_viewer.cpp)
  target_link_libraries(libvnc-viewer PRIVATE PkgConfig::vncclient)

  # These are preloaded. One replaces malloc, as the sanitizers do, so they stay clear of those.
  foreach(module allocation-log openh264-stub)
    string(REPLACE "-" "_" source ${module}.cpp)
    add_library(${module} MODULE ${source})
    set_target_properties(${module} PROPERTIES
      PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
    target_compile_options(${module} PRIVATE -fno-sanitize=all)
  endforeach()
endif()
