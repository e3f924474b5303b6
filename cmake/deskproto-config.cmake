include(${CMAKE_CURRENT_LIST_DIR}/deskproto-targets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/deskproto-adapters.cmake)

foreach(component IN LISTS deskproto_FIND_COMPONENTS)
  if(deskproto_FIND_REQUIRED_${component} AND NOT TARGET deskproto::${component})
    set(deskproto_FOUND FALSE)
    set(deskproto_NOT_FOUND_MESSAGE
        "deskproto::${component} is no adapter, or a library that it needs is not installed")
    if(component MATCHES "^asio_")
      string(APPEND deskproto_NOT_FOUND_MESSAGE ": it takes standalone Asio, OpenSSL 3 and zlib")
    endif()
  endif()
endforeach()
