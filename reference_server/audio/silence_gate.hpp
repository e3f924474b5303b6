#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "reference_server/audio/source.hpp"

namespace deskproto::server::audio {

/// Keeps digital silence from being sent. It stays open for `hold` after a sound, so that a codec
/// can ring out, and a short pause does not empty the player's buffer.
class SilenceGate {
 public:
  explicit SilenceGate(std::chrono::milliseconds hold) : hold_{frames_in(hold)} {}

  bool passes(Samples packet) {
    if (std::ranges::any_of(packet, [](std::int16_t level) { return level != 0; })) {
      left_ = hold_;
      return true;
    }
    const std::size_t frames = packet.size() / channels;
    const bool open = left_ >= frames;
    left_ = open ? left_ - frames : 0;
    return open;
  }

 private:
  std::size_t hold_;
  std::size_t left_ = 0;
};

}  // namespace deskproto::server::audio
