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
  endif()
endfunction()

deskproto_adapter(zlib zlib.h z)
deskproto_adapter(isal isa-l/igzip_lib.h isal)
deskproto_adapter(turbojpeg turbojpeg.h turbojpeg)
deskproto_adapter(libpng png.h png)
# It must be the one that FindOpenSSL takes: two versions link together, and then fail in use.
deskproto_adapter(openssl openssl/evp.h crypto ${OPENSSL_ROOT_DIR} $ENV{OPENSSL_ROOT_DIR})
