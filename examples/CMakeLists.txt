add_executable(example-embedded-server embedded_server.cpp)
target_link_libraries(example-embedded-server PRIVATE deskproto::asio_server)

add_executable(example-drive-qemu drive_qemu.cpp)
target_link_libraries(example-drive-qemu PRIVATE deskproto::asio_client deskproto::libpng)

add_executable(example-screenshot screenshot.cpp)
target_link_libraries(example-screenshot PRIVATE
  deskproto::proto deskproto::zlib deskproto::libpng deskproto::openssl)

add_executable(example-sketchpad sketchpad.cpp)
target_link_libraries(example-sketchpad PRIVATE deskproto::proto deskproto::zlib)

add_executable(example-rdpsnd-reader rdpsnd_reader.cpp)
target_link_libraries(example-rdpsnd-reader PRIVATE deskproto::proto)

add_executable(example-save-audio save_audio.cpp)
target_link_libraries(example-save-audio PRIVATE deskproto::openssl)

add_executable(example-csv-input csv_input.cpp)
target_link_libraries(example-csv-input PRIVATE deskproto::openssl)

# Asio and the sessions are slow to optimise, and no example has much to do.
get_directory_property(examples BUILDSYSTEM_TARGETS)
foreach(example IN LISTS examples)
  target_compile_options(${example} PRIVATE -Og)
endforeach()
