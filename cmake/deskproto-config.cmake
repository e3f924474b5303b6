include(${CMAKE_CURRENT_LIST_DIR}/deskproto-targets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/deskproto-adapters.cmake)

foreach(component IN LISTS deskproto_FIND_COMPONENTS)
  if(deskproto_FIND_REQUIRED_${component} AND NOT TARGET deskproto::${component})
    set(deskproto_FOUND FALSE)
    set(deskproto_NOT_FOUND_MESSAGE
        "deskproto::${component} is no adapter, or the library that it adapts is not installed")
  endif()
endforeach()
