// Preloaded into a program, it appends a line to the file $ALLOCATION_LOG for each allocation: the
// name of the library or the program that asked, and the address within it.

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/uio.h>

#include <array>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

// NOLINTBEGIN(*-reserved-identifier, cert-dcl*, readability-*, *-new-delete-*)
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void* __libc_memalign(std::size_t, std::size_t);
}

namespace {

void* noted(void* memory, const void* caller) {
  static const int log = open(std::getenv("ALLOCATION_LOG"), O_WRONLY | O_APPEND | O_CLOEXEC);
  Dl_info place{};
  char* name = const_cast<char*>(dladdr(caller, &place) != 0 ? place.dli_fname : "unknown");
  std::array<char, 24> address{' '};
  const auto offset =
      reinterpret_cast<std::uintptr_t>(caller) - reinterpret_cast<std::uintptr_t>(place.dli_fbase);
  char* end = std::to_chars(&address[1], &address.back(), offset, 16).ptr;
  *end++ = '\n';
  const std::array<iovec, 2> line{
      {{name, std::strlen(name)},
       {address.data(), static_cast<std::size_t>(end - address.data())}}};
  if (writev(log, line.data(), line.size()) < 0) std::abort();
  return memory;
}

}  // namespace

extern "C" {
void* malloc(std::size_t size) noexcept {
  return noted(__libc_malloc(size), __builtin_return_address(0));
}
void* calloc(std::size_t count, std::size_t size) noexcept {
  return noted(__libc_calloc(count, size), __builtin_return_address(0));
}
void* realloc(void* memory, std::size_t size) noexcept {
  return noted(__libc_realloc(memory, size), __builtin_return_address(0));
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return noted(__libc_memalign(alignment, size), __builtin_return_address(0));
}
}

void* operator new(std::size_t size) {
  return noted(__libc_malloc(size), __builtin_return_address(0));
}
// NOLINTEND(*-reserved-identifier, cert-dcl*, readability-*, *-new-delete-*)
