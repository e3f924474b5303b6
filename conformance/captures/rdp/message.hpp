#pragma once

#include <string_view>

#include "conformance/captures/fields.hpp"
#include "proto/rdp/event.hpp"
#include "proto/rdpsnd/conversation.hpp"

namespace deskproto::captures {

/// A message of the connection, or else one of its sound channel.
struct RdpMessage {
  const proto::rdp::Event* carriage = nullptr;
  const proto::rdpsnd::Event* sound = nullptr;
  std::size_t sound_size = 0;  ///< Of the channel message.
};

/// Puts the message's fields into `fields`, and gives its name.
std::string_view collect_fields(const RdpMessage& message, Json& fields);

}  // namespace deskproto::captures
