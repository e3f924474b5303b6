cmake_minimum_required(VERSION 3.25)
project(consumer CXX)

set(ADAPTERS zlib CACHE STRING "The adapters to insist on")
if(CHECKOUT)
  add_subdirectory(${CHECKOUT} deskproto)
elseif(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(deskproto GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(deskproto)
else()
  find_package(deskproto 0.1 REQUIRED COMPONENTS ${ADAPTERS})
endif()

add_executable(plain plain.cpp)
target_link_libraries(plain PRIVATE deskproto::proto)

add_executable(with-zlib with_zlib.cpp)
target_link_libraries(with-zlib PRIVATE deskproto::zlib)

if(SERVER)
  add_executable(server ${SERVER})
  target_link_libraries(server PRIVATE deskproto::asio_server)
endif()
