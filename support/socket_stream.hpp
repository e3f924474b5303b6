#pragma once

#include <memory>

#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace deskproto {

/// Takes over the descriptor of a connected socket.
std::unique_ptr<Stream> make_socket_stream(EventLoop& loop, int descriptor, Endpoint peer,
                                           std::size_t read_size);

}  // namespace deskproto
