#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "conformance/captures/follower.hpp"
#include "proto/websocket/frame.hpp"

namespace deskproto::captures {

/// Finds one side's binary WebSocket frames again after a loss, by looking for a frame's header at
/// the start of each segment. It can be wrong, so what is inside must speak for itself.
class FrameSalvage {
 public:
  /// Gets payloads in pieces, unmasked, as `Follower::salvage` would.
  using Deliver = std::function<void(proto::Bytes bytes, bool after_loss)>;

  explicit FrameSalvage(Side from) : masked_{from == Side::client} {}

  void receive(proto::Bytes bytes, bool after_loss, const Deliver& deliver);

 private:
  /// False if there is no frame there.
  bool read_header(proto::Bytes& bytes);

  bool masked_;
  bool in_step_ = false;
  bool lost_ = true;  ///< Whether bytes went missing since the last delivery.
  proto::websocket::FrameHeader header_;
  std::uint64_t taken_ = 0;  ///< Of its payload.
  std::vector<std::uint8_t> partial_header_;
  std::vector<std::uint8_t> unmasked_;
};

}  // namespace deskproto::captures
