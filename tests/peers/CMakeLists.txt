if(TARGET deskproto_rfb)
  # LibVNCClient is under the GPL, so only this test peer links it.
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
