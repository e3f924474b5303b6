#include "support/memory.hpp"

#include <sys/mman.h>

namespace deskproto {

bool memory_has_room_for(std::size_t bytes) {
  // Only a writable mapping counts against RLIMIT_DATA and strict overcommit.
  void* const trial = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (trial == MAP_FAILED) return false;
  munmap(trial, bytes);
  return true;
}

}  // namespace deskproto
