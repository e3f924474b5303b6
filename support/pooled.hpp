#pragma once

// It includes Asio, so it is for this folder.

#include <asio/bind_allocator.hpp>
#include <cstddef>
#include <memory_resource>
#include <utility>

#include "support/event_loop.hpp"

namespace deskproto {

/// Has Asio take the memory for `handler`'s operation from the loop's pool, since its own cache is
/// too small for several viewers. It is for the loop's thread only.
template <class Handler>
auto pooled(EventLoop& loop, Handler handler) {
  return asio::bind_allocator(std::pmr::polymorphic_allocator<std::byte>{&loop.handler_memory()},
                              std::move(handler));
}

}  // namespace deskproto
