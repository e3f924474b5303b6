pkg_check_modules(pulse REQUIRED IMPORTED_TARGET libpulse)

add_library(deskproto_audio STATIC backlog.cpp pulse_recording.cpp pulse_source.cpp source.cpp)
target_link_libraries(deskproto_audio PUBLIC deskproto_support PRIVATE PkgConfig::pulse)
