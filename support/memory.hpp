#pragma once

#include <chrono>
#include <cstddef>
#include <new>
#include <string_view>

#include "support/log.hpp"

namespace deskproto {

/// How long work that found no memory waits before it is tried again.
inline constexpr std::chrono::milliseconds memory_retry_delay{200};

/// Whether the system would grant this much more now. No memory is touched to find out.
bool memory_has_room_for(std::size_t bytes);

/// Runs `work`, and returns false, with a warning that names `purpose`, if memory ran out in it.
template <class Work>
bool if_memory_allows(std::string_view purpose, Work&& work) {
  try {
    work();
    return true;
  } catch (const std::bad_alloc&) {
    log::warn("memory ran out for {}", purpose);
    return false;
  }
}

}  // namespace deskproto
