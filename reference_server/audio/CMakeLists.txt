add_library(deskproto_audio STATIC absent.cpp backlog.cpp source.cpp)
target_link_libraries(deskproto_audio PUBLIC deskproto_support)
deskproto_optional(deskproto_audio SOUND SOURCES pulse_recording.cpp pulse_source.cpp
                   MODULES libpulse)
