# The examples of each release must build against today's headers. Never edit those copies.
if(TARGET example-screenshot)
  file(GLOB released_examples */examples/*.cpp)
  add_library(released-examples OBJECT ${released_examples})
  set_target_properties(released-examples PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
  add_dependencies(unit-tests released-examples)
  target_compile_options(released-examples PRIVATE -O0)
  target_link_libraries(released-examples PRIVATE
    deskproto::proto deskproto::zlib deskproto::libpng deskproto::openssl)
endif()
