# The programs' optional parts. Where one is off, a folder's absent.cpp stands in for it.
include(CMakeDependentOption)

option(DESKPROTO_H264 "H.264, through OpenH264" ON)
option(DESKPROTO_SOUND "Sound, through PulseAudio, Opus and SpeexDSP" ON)
cmake_dependent_option(DESKPROTO_MP3 "MP3, through LAME and mpg123" ON DESKPROTO_SOUND OFF)
cmake_dependent_option(DESKPROTO_AAC "AAC, through vo-aacenc" ON DESKPROTO_SOUND OFF)
cmake_dependent_option(DESKPROTO_WEBRTC "WebRTC, through libsrtp2 and usrsctp" ON
                       DESKPROTO_H264 OFF)
option(DESKPROTO_WLROOTS "Serving sway and its kin, through libwayland" ON)
option(DESKPROTO_PIPEWIRE "Serving GNOME and KDE, through PipeWire and sd-bus" ON)
if(DESKPROTO_TESTS AND DESKPROTO_PROGRAMS
   AND NOT (DESKPROTO_AAC AND DESKPROTO_MP3 AND DESKPROTO_PIPEWIRE AND DESKPROTO_WEBRTC
            AND DESKPROTO_WLROOTS))
  message(FATAL_ERROR "The programs' tests need every optional part; turn DESKPROTO_TESTS off")
endif()

configure_file(support/parts.hpp.in generated/support/parts.hpp)
add_library(deskproto_parts INTERFACE)
target_include_directories(deskproto_parts INTERFACE
  ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/generated)

# Adds SOURCES to a target if the part is on, and links the pkg-config MODULES and the LIBRARIES.
function(deskproto_optional target part)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "SOURCES;MODULES;LIBRARIES")
  if(NOT DESKPROTO_${part})
    return()
  endif()
  target_sources(${target} PRIVATE ${arg_SOURCES})
  set(advice "install it, or configure with -DDESKPROTO_${part}=OFF")
  foreach(module IN LISTS arg_MODULES)
    pkg_check_modules(${module} QUIET IMPORTED_TARGET ${module})
    if(NOT ${module}_FOUND)
      message(FATAL_ERROR "${module} was not found; ${advice}")
    endif()
    target_link_libraries(${target} PRIVATE PkgConfig::${module})
  endforeach()
  foreach(library IN LISTS arg_LIBRARIES)
    find_library(DESKPROTO_${library}_LIBRARY ${library})
    if(NOT DESKPROTO_${library}_LIBRARY)
      message(FATAL_ERROR "lib${library} was not found; ${advice}")
    endif()
    target_link_libraries(${target} PRIVATE ${DESKPROTO_${library}_LIBRARY})
  endforeach()
endfunction()
