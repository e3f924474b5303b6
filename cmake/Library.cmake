# deskproto::proto, its adapters, and their install rules.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

add_library(deskproto_proto INTERFACE)
add_library(deskproto::proto ALIAS deskproto_proto)
set_target_properties(deskproto_proto PROPERTIES EXPORT_NAME proto)
target_compile_features(deskproto_proto INTERFACE cxx_std_20)
target_include_directories(deskproto_proto INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

include(${CMAKE_CURRENT_LIST_DIR}/deskproto-adapters.cmake)

if(DESKPROTO_INSTALL)
  set(config_dir ${CMAKE_INSTALL_DATADIR}/cmake/deskproto)
  install(DIRECTORY include/proto TYPE INCLUDE COMPONENT headers)
  install(TARGETS deskproto_proto EXPORT deskproto-targets)
  install(EXPORT deskproto-targets NAMESPACE deskproto:: DESTINATION ${config_dir} COMPONENT headers)
  write_basic_package_version_file(deskproto-config-version.cmake
    COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
  install(FILES cmake/deskproto-config.cmake cmake/deskproto-adapters.cmake
    ${PROJECT_BINARY_DIR}/deskproto-config-version.cmake DESTINATION ${config_dir} COMPONENT headers)

  # The path is relative, so that an install can be moved.
  file(RELATIVE_PATH includes_from_pc
    ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(cmake/deskproto.pc.in deskproto.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/deskproto.pc
    DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig COMPONENT headers)
endif()
