add_library(deskproto_audio STATIC backlog.cpp source.cpp)
target_link_libraries(deskproto_audio PUBLIC deskproto_support)

# It stands apart because libpulse brings X11's libraries along.
add_library(deskproto_pulse STATIC absent.cpp)
target_link_libraries(deskproto_pulse PUBLIC deskproto_audio)
deskproto_optional(deskproto_pulse SOUND SOURCES pulse_recording.cpp pulse_source.cpp
                   MODULES libpulse)
