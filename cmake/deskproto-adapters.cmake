# Defines deskproto::<adapter> for each third-party library that is installed. This runs on the
# consumer's machine too, so an installed deskproto depends on none of them.
# Further arguments are prefixes to search first.
function(deskproto_adapter name header library)
  find_path(DESKPROTO_${name}_INCLUDE_DIR ${header} HINTS ${ARGN} PATH_SUFFIXES include)
  find_library(DESKPROTO_${name}_LIBRARY ${library} HINTS ${ARGN} PATH_SUFFIXES lib lib64)
  mark_as_advanced(DESKPROTO_${name}_INCLUDE_DIR DESKPROTO_${name}_LIBRARY)
  if(DESKPROTO_${name}_INCLUDE_DIR AND DESKPROTO_${name}_LIBRARY AND NOT TARGET deskproto::${name})
    add_library(deskproto::${name} INTERFACE IMPORTED GLOBAL)
    target_include_directories(deskproto::${name} INTERFACE ${DESKPROTO_${name}_INCLUDE_DIR})
    target_link_libraries(deskproto::${name} INTERFACE
      deskproto::proto ${DESKPROTO_${name}_LIBRARY})
    string(TOUPPER ${name} capitals)
    target_compile_definitions(deskproto::${name} INTERFACE DESKPROTO_HAS_${capitals})
  endif()
endfunction()

# Defines deskproto::<name> if all that it NEEDS exists, and adds what exists of what it LIKES.
function(deskproto_bundle name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "NEEDS;LIKES")
  foreach(part IN LISTS arg_NEEDS)
    if(NOT TARGET deskproto::${part} OR TARGET deskproto::${name})
      return()
    endif()
  endforeach()
  add_library(deskproto::${name} INTERFACE IMPORTED GLOBAL)
  foreach(part IN LISTS arg_NEEDS arg_LIKES)
    if(TARGET deskproto::${part})
      target_link_libraries(deskproto::${name} INTERFACE deskproto::${part})
    endif()
  endforeach()
endfunction()

deskproto_adapter(zlib zlib.h z)
deskproto_adapter(isal isa-l/igzip_lib.h isal)
deskproto_adapter(turbojpeg turbojpeg.h turbojpeg)
deskproto_adapter(libpng png.h png)
# It must be the one that FindOpenSSL takes: two versions link together, and then fail in use.
deskproto_adapter(openssl openssl/evp.h crypto ${OPENSSL_ROOT_DIR} $ENV{OPENSSL_ROOT_DIR})
deskproto_adapter(libssl openssl/ssl.h ssl ${OPENSSL_ROOT_DIR} $ENV{OPENSSL_ROOT_DIR})
deskproto_adapter(nettle nettle/eax.h nettle)

find_path(DESKPROTO_ASIO_INCLUDE_DIR asio.hpp)
mark_as_advanced(DESKPROTO_ASIO_INCLUDE_DIR)
if(DESKPROTO_ASIO_INCLUDE_DIR AND NOT TARGET deskproto::asio)
  add_library(deskproto::asio INTERFACE IMPORTED GLOBAL)
  target_include_directories(deskproto::asio INTERFACE ${DESKPROTO_ASIO_INCLUDE_DIR})
  target_link_libraries(deskproto::asio INTERFACE "$<IF:$<PLATFORM_ID:Windows>,ws2_32;mswsock,-pthread>")
endif()

deskproto_bundle(codecs NEEDS zlib LIKES isal turbojpeg libpng)
deskproto_bundle(tls NEEDS libssl openssl LIKES nettle)
deskproto_bundle(asio_server NEEDS asio codecs tls)
deskproto_bundle(asio_client NEEDS asio codecs tls)
